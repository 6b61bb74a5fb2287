"""The tabs that are only forms: the boiler, the outputs and limits, and all the other tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QWidget

from daq.rig.model import Rig
from daq.rig.pools import POOLS
from daq.rig.schema import PoolSettings
from daq.rig.section_tables import FIN_KEYS, RESISTANCE_KEYS, SIZES
from drivers.settings import plain_key
from gui.forms.keys import Key, keys_of, summary_of
from gui.rig.draft import SECTIONS
from gui.rig.drawing import SectionDrawing
from gui.rig.editing import Editing
from gui.rig.model_form import Entries, FaultLine, Form
from gui.widgets import Card, Dropdown, column, empty, holder, label, row, scrolling
from gui.words import shown

_RIG = keys_of(Rig)
_TABLES = [n for n, k in _RIG.items() if k.shape in ("table", "list", "named", "toml")]
_HEADINGS = {
    "wall": "Wall thermocouples",
    "heater": "Test heater",
    "aux_heater": "Auxiliary or pool heater",
}
_OUTPUTS = (("heater",), ("aux_heater", "bath"), ("limits",))
_BOILER = ("materials", "pool", "wall", *SECTIONS)
_OWN_TABS = ("instruments", "channels", "calibrations")


class TableCard(Card):
    """One table. If a rig can do without it, a tick says whether this one has it."""

    def __init__(self, editing: Editing, key: Key) -> None:
        heading = _HEADINGS.get(key.name, key.title)
        super().__init__(heading)
        self._editing, self._name, self._set_aside = editing, key.name, dict[str, Any]()
        if summary := summary_of(key.inner):
            self.body.addWidget(label(summary, "muted", wrap=True))
        self.present = QCheckBox("This rig has it")
        self.present.setAccessibleName(f"This rig has: {heading}")
        self.form: Form | Entries = (
            Entries(editing, (key.name,), key.inner, named=True, applies=self._applies)
            if key.shape == "named"
            else Form(editing, (key.name,), keys_of(key.inner), applies=self._applies)
        )
        field = Rig.model_fields[key.name]
        if not key.required and field.default_factory is None:
            self.body.addWidget(self.present)
            self.present.toggled.connect(self._toggle)
            editing.loaded.connect(self._set_aside.clear)
            editing.reshaped.connect(self._show_draft)
            self._show_draft()
        self.body.addWidget(self.form)

    def _applies(self, _: str, /) -> bool:
        return True

    def _show_draft(self) -> None:
        present = self._editing.draft.get(self._name) is not None
        with QSignalBlocker(self.present):
            self.present.setChecked(present)
        self.form.setHidden(not present)

    def _toggle(self, present: bool) -> None:
        draft = self._editing.draft
        if not present:
            given = draft.get(self._name)
            self._set_aside.clear()
            self._set_aside.update(given if isinstance(given, dict) else {})
        draft.set(self._name, self._set_aside if present else None)
        self._editing.reshape()


class PoolCard(TableCard):
    """Offers only the keys that the chosen kind of pool takes."""

    def _applies(self, name: str, /) -> bool:
        kind = self._editing.draft.get("pool.kind") or PoolSettings().kind
        pool = POOLS.get(plain_key(shown(kind)))
        return pool is None or name in ("kind", *pool.keys)


class MaterialsCard(TableCard):
    def _applies(self, name: str, /) -> bool:
        section = {"a_k_per_kw_m2": "tube", "u_conductivity_pct": "block"}.get(name)
        return section is None or self._editing.draft.get(section) is not None


class WallCard(TableCard):
    """Only a tube takes this table. Beside another section, it shows only until it is emptied."""

    def __init__(self, editing: Editing, key: Key) -> None:
        super().__init__(editing, key)
        editing.judged.connect(self._show_if_needed)

    def _show_if_needed(self) -> None:
        draft = self._editing.draft
        other = any(draft.get(name) is not None for name in SECTIONS if name != "tube")
        self.setHidden(other and not draft.get("wall"))


class SectionCard(Card):
    """A rig has one kind of test section. Another's keys are kept, in case it is chosen again."""

    def __init__(self, editing: Editing) -> None:
        super().__init__("Test section")
        self._editing, self._set_aside = editing, dict[str, Any]()
        self.kind, self.faults, self._slot = Dropdown("Kind of test section"), FaultLine(), column()
        self.kind.addItems(SECTIONS)
        self.kind.setPlaceholderText("Choose its kind")
        self.form: Form | None = None
        self.drawing = SectionDrawing()
        self.picture = Card("Depths in the test section", self.drawing)
        self.body.addLayout(column(self.kind, self.faults, self._slot))
        self.kind.activated.connect(self._choose)
        editing.loaded.connect(self._set_aside.clear)
        editing.reshaped.connect(self._show_draft)
        editing.judged.connect(self._show_problems)
        self._show_draft()

    def _given(self) -> list[str]:
        return [name for name in SECTIONS if self._editing.draft.get(name) is not None]

    def _show_draft(self) -> None:
        name = next(iter(self._given()), "")
        self.kind.setCurrentIndex(self.kind.findText(name))
        if self.form and self.form.place == (name,):
            return
        empty(self._slot)
        self.form = None
        if name:
            self.form = Form(self._editing, (name,), keys_of(_RIG[name].inner), (), self._applies)
            self._slot.addWidget(label(summary_of(_RIG[name].inner), "muted", wrap=True))
            self._slot.addWidget(self.form)

    def _applies(self, name: str) -> bool:
        """Whether this shape of heater, or this fit of a rod, has any use for the key."""
        draft = self._editing.draft
        shape = plain_key(shown(draft.get("joule.shape")))
        if name in FIN_KEYS:
            return plain_key(shown(draft.get("block.fit"))) == "fin"
        if name in RESISTANCE_KEYS:
            return draft.get("joule.alpha_per_k") is not None
        if shape in SIZES and any(name in sizes for sizes in SIZES.values()):
            return name in SIZES[shape]
        return {"wetted_faces": shape == "ribbon", "layers": shape != "wire"}.get(name, True)

    def _show_problems(self) -> None:
        self.drawing.show_rig(self._editing.verdict.rig)
        whole = [cause for key, cause in self._editing.verdict.problems if not key]
        self.faults.tell(whole)

    def _choose(self, index: int) -> None:
        draft, chosen = self._editing.draft, SECTIONS[index]
        for name in self._given():
            if name != chosen:
                self._set_aside[name] = draft.get(name)
                draft.set(name, None)
        if not self._given():
            draft.set(chosen, self._set_aside.get(chosen, {}))
        self._editing.reshape()


def _tab(columns: Iterable[Sequence[QWidget]]) -> QWidget:
    return scrolling(holder(row(*((column(*cards, None), 1) for cards in columns))))


class Cards:
    """A table that is added to the rig file's model appears under `others` by itself."""

    def __init__(self, editing: Editing) -> None:
        outputs = [name for names in _OUTPUTS for name in names]
        others = [name for name in _TABLES if name not in (*_BOILER, *outputs, *_OWN_TABS)]
        self.general = Form(editing, (), _RIG, [*_TABLES, "format"])
        self.section = SectionCard(editing)
        cards = {"pool": PoolCard, "wall": WallCard, "materials": MaterialsCard}
        self.tables = tables = {
            name: cards.get(name, TableCard)(editing, _RIG[name])
            for name in _TABLES
            if name not in (*SECTIONS, *_OWN_TABS)
        }
        rig = Card("The rig", self.general), self.section
        pool = self.section.picture, tables["pool"], tables["wall"]
        self.boiler = _tab([rig, [tables["materials"]], pool])
        self.outputs = _tab([tables[name] for name in names] for names in _OUTPUTS)
        self.others = _tab([tables[name] for name in others[start::3]] for start in range(3))
        self.homes = dict.fromkeys(outputs, self.outputs) | dict.fromkeys(others, self.others)
        """The tab of each table that is not the boiler's."""
