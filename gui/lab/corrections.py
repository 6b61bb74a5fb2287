"""The questions that correct runs. Each acts on the runs that were picked when it was asked."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from analysis.reprocess import Changes, has_an_older_budget, reprocess
from boiling.errors import InputError
from daq.specimen import SpecimenFile, assign
from daq.store import correcting
from daq.store.library import RunEntry
from gui import dialogs
from gui.forms.keys import Key
from gui.lab.contents import Lab
from gui.lab.forms import Fields, FormDialog, Values, given, titled

Runs = Sequence[RunEntry]
_REASON = Key("reason", "text", given_title="Reason")
_REPROCESSING = (
    Key("calibration", "text", given_title="Calibration file"),
    Key("rig", "text", given_title="Corrected rig file"),
    Key("correction", "choice", ("coefficient", "radial", "none"), given_title="Wall correction"),
    Key("a_k_per_kw_m2", "number"),
    Key("reading", "text", given_title="Wall reading"),
    Key("ignored", "names", given_title="Channels to leave out"),
    *titled(SpecimenFile, ra_um="Ra, µm"),
    Key("note", "text", given_title="Reason"),
)


def named(runs: Runs) -> str:
    return Path(runs[0].folder).name if len(runs) == 1 else f"{len(runs)} runs"


def for_each(runs: Runs, act: Callable[[Path], object], done: str) -> str:
    """One that fails does not stop the others."""
    failures = []
    for folder in (Path(run.folder) for run in runs):
        try:
            act(folder)
        except InputError as error:
            failures.append(str(error) if str(folder) in str(error) else f"{folder}: {error}")
    if failures:
        count = f"{len(runs) - len(failures)} of {len(runs)} runs are done."
        raise InputError("\n".join([count] * (len(runs) > 1) + failures))
    return f"{named(runs)}: {done}"


def void(parent: QWidget, lab: Lab, runs: Runs, curve: int | None = None) -> None:
    def act(reason: str) -> None:
        work = partial(correcting.void, reason=reason, curve=curve)
        lab.change(lambda: for_each(runs, work, f"{part}voided"))

    part = "" if curve is None else f"curve {curve} "
    text = "No analysis will use it. Nothing is deleted, and you can undo this. Give the reason."
    dialogs.ask_text(parent, f"Void {part}{'of ' * bool(part)}{named(runs)}?", text, "Void", act)


def unvoid(lab: Lab, runs: Runs, curve: int | None = None) -> None:
    work = partial(correcting.void, reason="", curve=curve, undo=True)
    lab.change(lambda: for_each(runs, work, "the voiding is undone"))


def attach(parent: QWidget, lab: Lab, runs: Runs, point: int | None = None) -> None:
    def chosen(file: Path) -> None:
        def work(values: Values) -> str:
            note = values["note"] or ""
            act = partial(correcting.attach, file=file, point_id=point, note=note)
            return for_each(runs, act, f"{file.name} is attached")

        place = named(runs) if point is None else f"point {point}"
        words = f"Attach {file.name} to {place}?", "A copy is kept in the run's folder.", "Attach"
        form = Fields([Key("note", "text", given_title="What it shows")], across=1)
        FormDialog(parent, words, form, work, lab.changed)

    dialogs.choose_file(parent, "Attach a photo or a file", "All files (*)", chosen)


def assign_specimen(parent: QWidget, lab: Lab, runs: Runs) -> None:
    files = {each.real.file.name: each.real.path for each in lab.specimens}

    def work(values: Values) -> str:
        if not (name := values["specimen"]):
            raise InputError("Choose a specimen. New ones are made under Specimens.")
        if (surface := values["surface"]) is not None and surface % 1:
            raise InputError("Surface: give a whole number")
        path, reason = files[name], values["reason"] or ""
        act = partial(assign, path=path, surface=surface and int(surface), reason=reason)
        return for_each(runs, act, f"now on {name}")

    text = (
        "The hours of these runs are added to the specimen's age. If you leave Surface empty, "
        "the date of each run selects the surface."
    )
    keys = Key("specimen", "choice", list(files)), Key("surface", "number"), _REASON
    words = f"Assign {named(runs)} to a specimen", text, "Assign"
    FormDialog(parent, words, Fields(keys), work, lab.changed)


def mend(parent: QWidget, lab: Lab, runs: Runs) -> None:
    def work(values: Values) -> str:
        if not given(values).keys() - {"reason"}:
            raise InputError("Type a new value in at least one field.")
        if not 0 <= (values.get("age_h") or 0) <= 100_000:
            raise InputError("The age must be from 0 to 100,000 h.")
        return for_each(runs, partial(correcting.mend, **given(values)), "corrected")

    keys = [Key("age_h", "number", given_title="Age at the run's start, h")] * (len(runs) == 1)
    keys += [Key("finish", "text"), Key("operator", "text"), _REASON]
    text = "An empty field changes nothing. What the run recorded is kept."
    FormDialog(parent, (f"Correct {named(runs)}", text, "Correct"), Fields(keys), work, lab.changed)


def reprocess_runs(parent: QWidget, lab: Lab, runs: Runs) -> None:
    home = lab.folder

    def work(values: Values) -> str:
        stated = given(values)
        if name := stated.pop("calibration", None):
            stated["calibrations"] = [home / name]
        if "rig" in stated:
            stated["rig"] = str(home / stated["rig"])
        for name, low, high in (("ra_um", 0.001, 100), ("a_k_per_kw_m2", 1e-5, 1)):
            if not low <= stated.get(name, low) <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}")

        def act(folder: Path) -> None:
            if not (stated.keys() - {"note"} or has_an_older_budget(folder)):
                raise InputError("type a new value in at least one field")
            reprocess(folder, Changes(**stated))

        return for_each(runs, act, "reprocessed")

    files = [lab.name(path) for entry in lab.calibrations[::-1] for path in entry.files]
    form = Fields(_REPROCESSING, {"calibration": files, "reading": ["lowest", "mean"]})
    form.show_values({})
    text = "The points are computed again from the samples, and kept beside the recorded ones."
    FormDialog(parent, (f"Reprocess {named(runs)}", text, "Reprocess"), form, work, lab.changed)
