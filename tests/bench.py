"""Stand-in instruments and a small rig, for testing the station and the guardian."""

import threading
import time
from pathlib import Path

from filelock import FileLock, Timeout

from daq.files import replacing
from daq.rig import Rig
from drivers.errors import InstrumentError
from drivers.roles import Bath, Heater, Sensor
from drivers.settings import Section


def small_rig(sample_interval_s=0.02, **instruments):
    """One wall thermocouple, two meters, a heater and a bath. Tables given replace the puppets."""
    names = ("board", "voltmeter", "ammeter", "supply", "bath")
    return Rig.model_validate(
        {
            "name": "bench",
            "sample_interval_s": sample_interval_s,
            "tube": {"outer_diameter_mm": 19, "heated_length_mm": 210, "wall_mm": 3},
            "materials": {"copper": {"max_flux_kw_m2": 120, "a_k_per_kw_m2": 0.0014}},
            "heater": {
                "instrument": "supply",
                "resistance_ohm": 29.2,
                "max_voltage_v": 220,
                "max_power_w": 1650,
            },
            "bath": {"instrument": "bath", "min_c": -20, "max_c": 90},
            "instruments": {name: {"driver": "puppet"} for name in names} | instruments,
            "channels": {
                "t_wall_c": {"role": "wall", "instrument": "board", "accuracy_k": 0.2},
                "voltage_v": {"role": "voltage", "instrument": "voltmeter", "range_v": [0, 300]},
                "current_a": {"role": "current", "instrument": "ammeter", "range_a": [0, 10]},
            },
        }
    )


def install_plugin(folder, drivers):
    """Make `folder`, once on the path, hold a package with these `boilrig.drivers` entries."""
    info = folder / "bench_drivers-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bench-drivers\nVersion: 1.0\n")
    lines = [f"{name} = {target}" for name, target in drivers.items()]
    (info / "entry_points.txt").write_text("\n".join(["[boilrig.drivers]", *lines]))


class Puppet(Sensor, Heater, Bath):
    """Plays any role, logs each call, and fails or hangs when a test says so."""

    class Settings(Section):
        port: str = ""
        read_s: float = 0.0

    def __init__(self, settings, wiring):
        super().__init__(settings, wiring)
        self.calls = []
        self.unplugged = False
        self.free = threading.Event()
        self.free.set()
        self.measure = lambda: [1.0] * len(wiring.inputs)

    def resources(self):
        return [self.settings.port] if self.settings.port else []

    def _do(self, *call):
        if self.unplugged:
            raise InstrumentError("is unplugged")
        self.calls.append(call)
        self.free.wait(60)

    def open(self):
        self._do("open")
        return f"puppet {self.wiring.name}"

    def close(self):
        self.calls.append(("close",))

    def read(self):
        readings = self.measure()
        self._do("read")
        time.sleep(self.settings.read_s)
        return readings

    def arm(self):
        self._do("arm")

    def set_voltage(self, volts):
        self._do("volts", volts)

    def off(self):
        self._do("off")

    def set_temperature(self, celsius):
        self._do("celsius", celsius)


class FileSupply(Heater):
    """Keeps its volts in a file. Like a serial port, it can be open in one process only."""

    class Settings(Section):
        path: str

    def __init__(self, settings, wiring):
        super().__init__(settings, wiring)
        self._path = Path(settings.path)
        self._port = FileLock(f"{self._path}.port", timeout=0, thread_local=False)

    def resources(self):
        return [str(self._path)]

    def open(self):
        if self._path.with_suffix(".unplugged").exists():
            raise InstrumentError("is unplugged")
        try:
            self._port.acquire()
        except Timeout:
            raise InstrumentError("the port is busy") from None
        return "file supply"

    def close(self):
        self._port.release(force=True)

    def arm(self):
        self.off()

    def set_voltage(self, volts):
        with replacing(self._path, sync=False) as scratch:
            scratch.write_text(str(volts))

    def off(self):
        self.set_voltage(0.0)


PLUGINS = {"puppet": "tests.bench:Puppet", "file-supply": "tests.bench:FileSupply"}
