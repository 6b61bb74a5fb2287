"""The lab's specimens with their hours, a new one, and refinishing."""

from PyQt6.QtWidgets import QWidget

from analysis.lab.specimens import Ages, create_specimen
from boiling.errors import InputError
from boiling.materials import MATERIALS
from daq.specimen import SpecimenFile, refinish
from gui.forms.keys import Key
from gui.lab.contents import Lab
from gui.lab.forms import Fields, FormDialog, Values, given, titled
from gui.signals import signal
from gui.tables import Column, Table
from gui.widgets import button, column, label, row
from gui.words import today

_SURFACE = {"finish": "Finish", "ra_um": "Ra, µm"}
_COLUMNS = (
    Column("Specimen", lambda each: each.real.file.name),
    Column("Material", lambda each: each.real.file.material),
    Column("Surface", lambda each: len(each.real.file.surfaces), "d"),
    Column("Finish", lambda each: each.real.file.surfaces[-1].finish),
    Column("Ra, µm", lambda each: each.real.file.surfaces[-1].ra_um, "g"),
    Column("Ra after, µm", lambda each: each.real.file.surfaces[-1].ra_after_um, "g"),
    Column("Age, h", lambda each: each.real.age_h, ".2f"),
    Column("With simulated runs, h", lambda each: each.simulated.age_h, ".2f"),
    Column("Runs", lambda each: len(each.simulated.runs), "d"),
    Column("Details", lambda each: "; ".join(_remarks(each))),
)


def _remarks(each: Ages) -> list[str]:
    details = [f"{key} = {value}" for key, value in each.real.record().details.items()]
    return [*details, *each.real.file.surfaces[-1].photos, *each.real.warnings]


def _look(each: Ages) -> tuple[str, str]:
    return "warning" * bool(each.real.warnings), "\n".join([str(each.real.path), *_remarks(each)])


class Specimens(QWidget):
    runs_requested = signal(str)
    campaign_requested = signal(object)

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self.table = Table("Specimens", _COLUMNS, _look, single=True)
        self.new = button("New specimen…", self._create, "primary")
        self.measure = button("Use in the campaign", self._measure, tip="On the Set-up page")
        self.refinish = button("Refinish…", self._refinish)
        self.runs = button("Show its runs", self._show_runs)
        hint = label("The age is the sum of the hours of boiling on the present surface.", "muted")
        top = row(self.new, self.measure, self.refinish, self.runs, hint, None)
        self.setLayout(column(top, self.table))
        lab.surveyed.connect(lambda: self.table.show_keyed(lab.specimens, lambda s: s.real.path))
        self.table.picked.connect(self._offer)
        self.table.activated.connect(self._show_runs)
        self._offer()

    def _offer(self) -> None:
        for part in (self.measure, self.refinish, self.runs):
            part.setEnabled(bool(self.table.chosen()))

    def _measure(self) -> None:
        self.campaign_requested.emit(self.table.chosen()[0].real.path)

    def _show_runs(self) -> None:
        for each in self.table.chosen():
            self.runs_requested.emit(each.real.record().specimen)

    def _create(self) -> None:
        folder = self._lab.folder

        def create(values: Values) -> str:
            pairs = [text.partition("=") for text in values["details"] or ()]
            if not all(key.strip() and sign for key, sign, _ in pairs):
                raise InputError("Details: write them as oil = none; contact angle = 35")
            details = {key.strip(): value.strip() for key, _, value in pairs}
            return f"Wrote {create_specimen(folder, given(values) | {'details': details})}"

        keys = titled(SpecimenFile, name="Name", material="Material", **_SURFACE)
        keys += titled(SpecimenFile, age_h="Hours already boiled")
        keys.append(Key("details", "names", given_title="Details: key = value; …"))
        text = "Traces, photos and the Ra after its runs can be added to its file later."
        form = Fields(keys, {"material": list(MATERIALS)})
        FormDialog(self, ("A new specimen", text, "Create"), form, create, self._lab.changed)

    def _refinish(self) -> None:
        specimen = self.table.chosen()[0].real

        def start_surface(values: Values) -> str:
            if not values["finish"]:
                raise InputError("Finish: type its name, such as sanded")
            number = refinish(specimen.path, values["finish"], values["ra_um"], today())
            return f"{specimen.file.name}: surface {number} begins, at 0 h"

        text = "A new surface starts today, at 0 h. Earlier runs keep their surface and their age."
        words = f"Refinish {specimen.file.name}?", text, "Refinish"
        form = Fields(titled(SpecimenFile, **_SURFACE))
        FormDialog(self, words, form, start_surface, self._lab.changed)
