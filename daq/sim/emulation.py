"""A rig's simulated twin behind real transports, and the rig file that leads to it."""

import contextlib
import json
import operator
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import tomli_w

from boiling.errors import InputError
from daq.config_file import read_toml
from daq.files import replacing, saving
from daq.locks import exclusively
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from daq.sim.simulation import Charge, build_simulator
from drivers.settings import plain_key
from drivers.sim.emulators.bench import Bench
from drivers.sim.emulators.live import LiveRig
from drivers.sim.faults import Fault

RIG_FILE, STATE_FILE = "rig.toml", "state.json"
_PORTS_FILE = "ports.json"
MAX_SPEED = 100.0
_SHORTEST_PERIOD_S = 0.05
"""The real time that a sample needs, through every transport, on a busy computer."""
_LATENCY_S = 0.5
"""The same for a supply to come on, which takes some twenty exchanges, and a meter to show it."""
_TICK_S = 0.05
_HEADER = "# Written by `boilrig emulate`. Its addresses are valid while that command runs.\n"


class EmulatedRig:
    """While `serve` has it open: the `rig` to run, the `live` simulation and the `bench`."""

    def __init__(
        self, source: Rig, live: LiveRig, folder: Path, held: contextlib.ExitStack, shared_bus: bool
    ) -> None:
        self.live, self.bench = (
            live,
            Bench(live, held, _earlier_ports(folder), shared_bus=shared_bus),
        )
        self.rig_file, self.state_file = folder / RIG_FILE, folder / STATE_FILE
        self.failure: BaseException | None = None
        tables = _rewired(source, self.bench) | _paced(source, live.speed)
        self.rig = Rig.model_validate(tables)
        self._stopping = threading.Event()
        with saving(folder / _PORTS_FILE) as scratch:
            scratch.write_text(json.dumps(self.bench.ports), encoding="utf-8")
        with saving(self.state_file) as scratch:
            scratch.write_text(json.dumps(live.truth()), encoding="utf-8")
        ticker = threading.Thread(target=self._keep_time, daemon=True)
        ticker.start()
        held.callback(ticker.join)
        held.callback(self._stopping.set)
        with saving(self.rig_file) as scratch:
            scratch.write_text(_HEADER + tomli_w.dumps(tables), encoding="utf-8")

    def _keep_time(self) -> None:
        try:
            while not self._stopping.wait(_TICK_S):
                self.bench.tick()
                # Windows will not replace a file that is being read; the next tick does.
                with (
                    contextlib.suppress(PermissionError),
                    replacing(self.state_file, sync=False) as scratch,
                ):
                    scratch.write_text(json.dumps(self.live.truth()), encoding="utf-8")
        except Exception as error:
            self.failure = error


@contextlib.contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """Be the only emulator here, and remove an earlier one's rig file, which would say "ready"."""
    rig_file = folder / RIG_FILE
    if rig_file.exists() and "emulation" not in read_toml(rig_file):
        raise InputError(f"{rig_file}: is a real rig's file; give --out another folder")
    with exclusively(folder / "emulate.lock", "another `boilrig emulate` is using this folder"):
        rig_file.unlink(missing_ok=True)
        yield


@contextlib.contextmanager
def serve(
    rig: Rig,
    charge: Charge,
    folder: Path,
    *,
    speed: float = 1.0,
    seed: int = 0,
    faults: Iterable[Fault] = (),
    in_bath: bool = False,
    shared_bus: bool = False,
) -> Iterator[EmulatedRig]:
    """Start an emulator for each instrument, then write the rig file. Faults count from now."""
    live = LiveRig(build_simulator(rig, charge, seed=seed, faults=faults, in_bath=in_bath), speed)
    with contextlib.ExitStack() as held:
        yield EmulatedRig(rig, live, folder, held, shared_bus)


def _earlier_ports(folder: Path) -> dict[str, int]:
    """Instruments keep their addresses through a power cut, so a run or its guardian finds them."""
    try:
        ports = json.loads((folder / _PORTS_FILE).read_bytes())
        return {name: port for name, port in ports.items() if 1024 <= operator.index(port) < 65_536}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _rewired(rig: Rig, bench: Bench) -> dict[str, Any]:
    """The rig file's tables, with every address on loopback and its calibrations inside."""
    tables = rig.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    tables.pop("calibration_files", None)
    if not rig.calibrations:
        tables.pop("calibrations", None)
    for name, driver in build_instruments(rig).items():
        keys = {plain_key(key): value for key, value in rig.instruments[name].items()}
        auxiliary = rig.aux_heater is not None and rig.aux_heater.instrument == name
        try:
            keys |= bench.stand_in(driver, auxiliary=auxiliary)
        except InputError as error:
            raise InputError(f"rig {rig.name}: {name} ({keys['driver']}) {error}") from None
        tables["instruments"][name] = {key: v for key, v in keys.items() if v is not None}
    return tables


def _paced(rig: Rig, speed: float) -> dict[str, Any]:
    """Transports are no faster for the rig being so: in its time, they lag more."""
    tables: dict[str, Any] = {
        "sample_interval_s": max(rig.sample_interval_s, round(speed * _SHORTEST_PERIOD_S, 2)),
        "emulation": {"speed": speed},
    }
    if rig.heater:
        response_s = min(60.0, rig.heater.response_s + max(0.0, speed - 1) * _LATENCY_S)
        tables["heater"] = rig.heater.model_dump() | {"response_s": round(response_s, 2)}
    return tables
