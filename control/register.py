"""This PC's register of engines: who is running which rig, and who left heaters unconfirmed.

Each engine keeps one folder in it, which does not depend on the run's own folder or disk. An
entry is removed when its engine ends, unless the heaters were not confirmed off.
"""

import contextlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

import psutil

from boiling.errors import InputError
from control.events import Shared
from daq.files import os_cause, read_bytes, remove_folder, replacing
from daq.locks import RUN_LOCK, identity, is_running, lock_run

if TYPE_CHECKING:  # `status` reads the register, and must not wait for NumPy.
    from daq.rig.model import Rig

VARIABLE = "BOILRIG_REGISTER"
_ENTRY, _RIG = "entry.json", "rig.json"
_MAX_BYTES = 5_000_000


class LiveRig(Shared):
    """One entry. `place` and `alive` are the reader's own findings."""

    name: str
    folder: Path
    """The run's folder. It follows a renaming while the engine lives."""
    folder_identity: tuple[int, int] | None
    started_utc_s: float
    instruments: bool
    """False for `--simulate` and for a replay, which touch no instrument."""
    emulated: bool
    heats: bool
    """It drives heaters, and they have not been confirmed off."""
    heater_links: tuple[str, ...]
    plan: Path | None = None
    """The file, if this is a plan. `folder` is then its own. Each run has an entry too."""
    place: Path = Path()
    alive: bool = False

    def rig(self) -> "Rig":
        """The rig as that engine used it."""
        from daq.rig.model import Rig

        try:
            return Rig.model_validate_json(read_bytes(self.place / _RIG, _MAX_BYTES))
        except ValueError:
            raise InputError(f"{self.place}: is damaged; name the rig file instead") from None

    @property
    def pid(self) -> str:
        return self.place.name.partition("-")[0]

    def engine(self) -> psutil.Process | None:
        """Its process, unless that is this one. Raises `psutil.Error` if it cannot be looked at.

        Anybody may add an entry, so its name counts only if that process has its lock open.
        That question can hang on a stalled disk.
        """
        if not self.pid.isdecimal() or int(self.pid) == os.getpid():
            return None
        process = psutil.Process(int(self.pid))
        if sys.platform == "win32":  # there, `open_files` is unreliable and can deadlock
            is_python = process.name().lower().startswith("python")
            ours = is_python and process.create_time() <= self.started_utc_s
        else:
            lock = (self.place / RUN_LOCK).resolve()
            ours = any(Path(file.path) == lock for file in process.open_files())
        return process if ours else None

    @property
    def trusted(self) -> bool:
        """Written by this user, by root, or by a member of one of this user's groups.

        Anybody may add an entry, and a stranger's must not choose what this user connects to.
        """
        if sys.platform == "win32":
            return True
        try:
            info = (self.place / _RIG).stat()
        except OSError:
            return False
        return info.st_uid in (0, os.geteuid()) or info.st_gid in os.getgroups()


def register_folder() -> Path:
    """The same for every user and service, and kept over a restart: a supply may stay on."""
    if chosen := os.environ.get(VARIABLE):
        return Path(chosen)
    shared = os.environ.get("PUBLIC") if sys.platform == "win32" else "/var/tmp"
    return Path(shared or tempfile.gettempdir()) / "boilrig-register"


def make_register() -> Path:
    """Its folder, to which every user may add."""
    if not (root := register_folder()).is_dir():
        root.mkdir(parents=True, exist_ok=True)
        root.chmod(0o1777)
    return root


def live_rigs() -> list[LiveRig]:
    """Real and emulated rigs that have an engine, or whose heaters are in doubt; oldest first.

    A plan is among them while it waits. Once its run heats, that stands for it.
    """
    entries = [entry for entry in _entries() if entry.instruments]
    running = {entry.pid for entry in entries if entry.alive and entry.heats}
    return [entry for entry in entries if not (entry.plan and entry.pid in running)]


def entry_of_plan(path: Path) -> LiveRig | None:
    """A live plan, by its file or its folder. A real one comes before a simulated one."""
    entries = sorted(_entries(), key=lambda entry: not entry.instruments)
    plans = (entry for entry in entries if entry.plan and entry.alive)
    return next((entry for entry in plans if path.resolve() in (entry.plan, entry.folder)), None)


def entries_of_rig(rig: "Rig", *, plans: bool = False) -> list[LiveRig]:
    """Those of `live_rigs` that are this rig, whichever file describes it.

    A waiting plan holds no instrument, so it counts only with `plans`.
    """
    if not (entries := [entry for entry in live_rigs() if plans or not entry.plan]):
        return []
    links = set(_heater_links(rig))
    return [
        entry
        for entry in entries
        if links.intersection(entry.heater_links)
        or (not links and not entry.heater_links and entry.name == rig.name)
    ]


def entry_of_run(folder: Path) -> LiveRig | None:
    """The latest entry for this run, under its present name or the one that its engine knows."""
    entries = _entries()[::-1]
    # The name is tried first, because that needs nothing of a disk that may have stalled.
    named = next((entry for entry in entries if entry.folder == folder.absolute()), None)
    if not entries or (named and named.alive):
        return named
    found = identity(folder)
    same = (entry for entry in entries if entry.alive and found and entry.folder_identity == found)
    resolved = (entry for entry in entries if entry.folder == folder.resolve())
    return next(same, None) or next(resolved, None)


def forget(rig: "Rig") -> None:
    """This rig's heaters are confirmed off, so engines that died on it are of no more concern."""
    for entry in entries_of_rig(rig):
        if not entry.alive:
            dismiss(entry)


def dismiss(entry: LiveRig) -> None:
    """Remove a dead engine's entry, as when a person has isolated the rig."""
    remove_folder(entry.place)


class Registration:
    """An engine's own entry, while it is entered. If `place` is None, `problem` says why."""

    def __init__(
        self, rig: "Rig", folder: Path, *, instruments: bool, plan: Path | None = None
    ) -> None:
        self._rig, self._held = rig, contextlib.ExitStack()
        self._entry = LiveRig(
            name=rig.name,
            folder=folder.resolve(),
            folder_identity=identity(folder),
            started_utc_s=time.time(),
            instruments=instruments,
            emulated=rig.emulation is not None,
            heats=False,
            heater_links=tuple(_heater_links(rig)) if instruments else (),
            plan=plan and plan.resolve(),
        )
        self.place: Path | None = None
        self.problem = ""

    def __enter__(self) -> Self:
        root = register_folder()
        try:
            make_register()
            # Not mkdtemp, which on Windows would shut other users out.
            place = root / f"{os.getpid()}-{time.time_ns()}"
            place.mkdir()
            _share(place, self._entry.folder)
            self._held.enter_context(lock_run(place))
            (place / RUN_LOCK).chmod(0o644)
            if self._entry.instruments:
                publish(place / _RIG, self._rig.model_dump_json(), sync=True)
            self._write(place)
        except (OSError, InputError) as error:
            cause = os_cause(error) if isinstance(error, OSError) else error
            self.problem = (
                f"the register {root} cannot be written ({cause}), so this run is found only by "
                f"its folder. Set {VARIABLE} to a folder that every user can write"
            )
        else:
            self.place = place
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()
        if self.place and not self._entry.heats:
            remove_folder(self.place)

    def heating(self) -> None:
        """From now on the entry outlives the engine. It stands for earlier ones of this rig."""
        if self._change(heats=True):
            forget(self._rig)

    def confirmed_off(self) -> None:
        """Touches no file: it takes effect when the engine leaves."""
        self._entry = self._entry.model_copy(update={"heats": False})

    def moved(self, folder: Path) -> None:
        self._change(folder=folder)

    def _change(self, **changes: object) -> bool:
        self._entry = self._entry.model_copy(update=changes)
        with contextlib.suppress(OSError):
            if self.place:
                self._write(self.place)
                return True
        return False

    def _write(self, place: Path) -> None:
        text = self._entry.model_dump_json(exclude={"place", "alive"})
        publish(place / _ENTRY, text, sync=self._entry.heats)


def publish(path: Path, text: str, *, sync: bool) -> None:
    """Write a file of the register, for every user to read."""
    with replacing(path, sync=sync) as scratch:
        scratch.write_text(text, encoding="utf-8")
        scratch.chmod(0o644)


def _share(place: Path, run_folder: Path) -> None:
    """Everybody may look, and whoever may write to the run's folder may steer."""
    info = run_folder.stat()
    mode = 0o755 | info.st_mode & 0o2022
    if sys.platform != "win32":
        try:
            os.chown(place, -1, info.st_gid)
        except OSError:
            mode &= ~0o020
    place.chmod(mode)


def _entries() -> list[LiveRig]:
    return sorted(_read_entries(), key=lambda entry: entry.started_utc_s)


def _read_entries() -> Iterator[LiveRig]:
    try:
        places = list(register_folder().iterdir())
    except OSError:
        return
    for place in places:
        try:
            entry = LiveRig.model_validate_json(read_bytes(place / _ENTRY, _MAX_BYTES))
        except (ValueError, InputError):
            continue
        entry = entry.model_copy(update={"place": place, "alive": is_running(place) is not False})
        if entry.alive or entry.heats:
            yield entry
        else:  # only litter, so it is not worth a wait
            shutil.rmtree(place, ignore_errors=True)


def _heater_links(rig: "Rig") -> Sequence[str]:
    from daq.rig.loading import build_instruments
    from drivers.links.addresses import occupied

    built = build_instruments(rig)
    heaters = [built[heater.instrument] for heater in (rig.heater, rig.aux_heater) if heater]
    return sorted({key for each in heaters for link in each.resources() for key in occupied(link)})
