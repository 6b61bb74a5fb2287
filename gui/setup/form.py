"""The campaign file as a form. Every edit goes straight into the draft."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from boiling.errors import InputError
from control.campaign.kinds import kind_named
from control.campaign.model import POOL_KEYS, PRESSURE_KEYS
from control.campaign.scale import FLUXES
from control.campaign.setup import Setup
from control.campaign.specimen import keys_given_by
from daq.config_file import Problem
from daq.rig.model import Rig
from daq.rig.pools import POOLS
from daq.specimen import MountedSpecimen
from gui import dialogs
from gui.forms.fields import Field, Suggested, field_for, typed_value
from gui.forms.keys import keys_of
from gui.forms.tab_order import order_as_laid_out
from gui.setup.contents import (
    ADVANCED,
    KEYS,
    KIND,
    OPEN_POOL_KEYS,
    PRESSURE_WAY,
    PRESSURES,
    ROUGHNESS_WAY,
    SPECIMEN,
    STEP_WAY,
    STEPS,
    WAYS,
    fields_of,
    protocol_fields,
    rig_fields,
)
from gui.setup.draft import Draft
from gui.setup.watch_card import WatchCard
from gui.signals import signal
from gui.widgets import Card, button, column, empty, row
from gui.words import shown

_TITLE_WIDTH = 138

_CONSENT, _TOP_FLUX = "protocol.allow_crisis", "protocol.max_flux_kw_m2"
_AT_STAKE = ("rig", "fluid", SPECIMEN, "surface.material", "surface.finish")
"""The consent to a crisis is for one surface in one rig, and lapses with any of these."""


class CampaignForm(QWidget):
    """`fields` holds each editor by its dotted key."""

    changed = signal()

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self.setup: Setup | None = None
        """What the draft amounts to, while that is known."""
        self.given: dict[str, Any] = {}
        """What the specimen gives, by dotted key. It is shown, and is not in the draft."""
        self._open_pool = False
        self._last_readable: dict[str, Any] = {}
        self._more = button("More settings", self._show_applicable, "flat")
        self._more.setCheckable(True)
        left = column(
            Card("Rig and fluid", self._grid(rig_fields())),
            Card("Surface", self._grid(fields_of("surface"))),
            WatchCard(self._grid),
            None,
        )
        protocol = Card("Protocol", self._grid(protocol_fields()))
        self._own: dict[str, Field] = {}
        self._own_grid = self._grid({})
        protocol.body.addLayout(self._own_grid)
        steady = Card("Steady state", self._grid(fields_of("steady_state")))
        steady.body.addLayout(row(self._more, None))
        self.setLayout(row((left, 1), (column(protocol, steady, None), 1)))
        for key in ("rig", SPECIMEN, "surface.ra_traces"):
            self._add_chooser(key)
        self.load(draft)

    @property
    def unreadable(self) -> dict[str, str]:
        """The fields whose text is not a value, and why. The draft holds that text as typed."""
        return {
            key: cause
            for key, field in self.fields.items()
            if isinstance(self.draft.get(key), str) and not field.isHidden()
            if (cause := typed_value(field)[1])
        }

    def data_to_judge(self) -> dict[str, Any]:
        """Unreadable text is left to its field, so that it does not hide the other faults."""
        stand_in = self.draft.as_new() if (unreadable := self.unreadable) else self.draft
        for key in unreadable:
            stand_in.set(key, self._last_readable.get(key))
        # A table that is missing has no field, but the keys that it lacks do.
        tables = (name for name in ("surface", "protocol") if stand_in.get(name) is None)
        return stand_in.data() | {name: {} for name in tables}

    def load(self, draft: Draft) -> None:
        self.draft, self.setup, self.given = draft, None, {}
        self._make_own_fields()
        for key, field in self.fields.items():
            field.show_value(draft.get(key))
        for way in WAYS:
            self._show_way(way)
        if any(draft.get(key) is not None for key in ADVANCED):
            self._more.setChecked(True)
        self._show_applicable()
        self.changed.emit()

    def show_rig(self, rig: Rig) -> None:
        """Offer what this rig has: its materials, and what its kind of pool can do."""
        material, open_pool = self.fields["surface.material"], POOLS[rig.pool.kind].can_degas
        if isinstance(material, Suggested):
            material.suggest(list(rig.materials))
        for key in PRESSURE_KEYS:
            self.fields[f"protocol.{key}"].editor.setProperty(
                "placeholderText", "atmospheric pressure" * open_pool
            )
        if open_pool != self._open_pool:
            self._open_pool = open_pool
            self._show_applicable()

    def show_specimen(self, specimen: MountedSpecimen | None) -> None:
        """A key that the campaign gives as well stays as typed, so that it can be taken out."""
        given = {}
        if specimen:
            table = specimen.surface_table(self.draft.folder) | {"age_h": round(specimen.age_h, 2)}
            given = {f"surface.{name}": table.get(name) for name in keys_given_by(specimen)}
        given = {key: value for key, value in given.items() if self.draft.get(key) is None}
        if given != self.given:
            self.given = given
            self._show_way(ROUGHNESS_WAY)
            self._show_applicable()

    def value(self, key: str) -> Any:
        """The campaign's or its specimen's."""
        return self.given.get(key, self.draft.get(key))

    def show_problems(self, problems: Iterable[Problem]) -> list[Problem]:
        """Put each beside its field, and return those that have none on show."""
        unreadable = self.unreadable
        causes: dict[str, list[str]] = {key: [cause] for key, cause in unreadable.items()}
        homeless = []
        for problem in problems:
            key, cause = self._home_of(problem)
            if key not in self.fields or self.fields[key].isHidden():
                homeless.append(problem)
            elif key not in unreadable:
                causes.setdefault(key, []).append(cause)
        for key, field in self.fields.items():
            field.show_error("\n".join(causes.get(key, [])[:3]))
        return homeless

    def first_fault(self) -> Field | None:
        return next((field for field in self.fields.values() if field.error.text()), None)

    def _home_of(self, problem: Problem) -> tuple[str, str]:
        key, cause = problem
        if item := re.fullmatch(r"(.*)\[(\d+)\]", key):
            key, cause = item[1], f"no. {item[2]}: {cause}"
        for way, keys in WAYS.items():
            if key in keys and self.draft.get(key) is None:  # it is missing in every way
                return self._chosen(way), cause
        return key, cause

    def _chosen(self, way: str) -> str:
        return next(key for key in WAYS[way] if key.endswith(f".{self.fields[way].value()}"))

    def _show_way(self, way: str) -> None:
        key = next(filter(self.value, WAYS[way]), WAYS[way][0])
        self.fields[way].show_value(key.partition(".")[2])

    def _make_own_fields(self) -> None:
        """One for each key of the chosen procedure's `Settings`."""
        for key in self._own:
            del self.fields[key]
        empty(self._own_grid)
        keys = keys_of(rules.Settings) if (rules := self.draft.rules) else {}
        self._own = {
            f"protocol.{name}": field_for(key) for name, key in keys.items() if name not in STEPS
        }
        self._fill(self._own_grid, self._own)
        for field in self._own.values():
            field.title.setWordWrap(True)
        order_as_laid_out(self)

    def _grid(self, fields: dict[str, Field]) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(5)
        grid.setColumnMinimumWidth(0, _TITLE_WIDTH)
        grid.setColumnStretch(1, 1)
        self._fill(grid, fields)
        return grid

    def _fill(self, grid: QGridLayout, fields: dict[str, Field]) -> None:
        for place, (key, field) in enumerate(fields.items()):
            field.title.setMinimumHeight(26)
            grid.addWidget(field.title, place, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(field, place, 1)
            field.setProperty("key", key)
            field.edited.connect(self._take_edit)
        self.fields |= fields

    def _add_chooser(self, key: str) -> None:
        use = partial(self._use_path, key)
        if key == "surface.ra_traces":
            ask = partial(dialogs.choose_folder, self, "Choose the traces' folder", use)
            self.fields[key].line.addWidget(button("Folder…", ask, tip="Use every trace in it"))
        else:
            title = f"Choose a {key.rpartition('.')[2]} file"
            ask = partial(dialogs.choose_file, self, title, "TOML files (*.toml)", use)
            self.fields[key].line.addWidget(button("File…", ask, tip=title))

    def _use_path(self, key: str, path: Path) -> None:
        folder = self.draft.folder
        name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        self.fields[key].show_value(name)
        self._edit(key)

    def _take_edit(self) -> None:
        if field := self.sender():
            self._edit(field.property("key"))

    def _edit(self, key: str) -> None:
        if key == KIND:
            self.draft.set_kind(self.fields[key].value())
            self._make_own_fields()
            for other, field in self.fields.items():
                if other.startswith("protocol."):
                    field.show_value(self.draft.get(other))
            self._show_way(STEP_WAY)
        elif key == SPECIMEN:
            self.draft.set_specimen(self.fields[key].value())
            self.given = {}
            for other in KEYS.keys() - {key}:
                if other.startswith("surface."):
                    self.fields[other].show_value(self.draft.get(other))
            self._show_way(ROUGHNESS_WAY)
        elif key == STEP_WAY:
            self._restate_steps(self.fields[key].value())
        elif key == PRESSURE_WAY:
            self._restate_pressures(self.fields[key].value())
        elif key == ROUGHNESS_WAY:
            traces = self.fields[key].value() == "ra_traces"
            for name in ("ra_um", "ra_traces", "cutoff_mm"):
                self._copy(f"surface.{name}", wanted=traces != (name == "ra_um"))
        else:
            self._copy(key)
            self._forget_other_ways(key.removeprefix("protocol."))
        if key in _AT_STAKE:
            if consent := self.fields.get(_CONSENT):
                consent.show_value(None)
            self.draft.withdraw(_CONSENT)
        if key in (KIND, SPECIMEN, *WAYS):
            self._show_applicable()
        if key not in (PRESSURE_WAY, STEP_WAY):
            self.setup = None
        self.changed.emit()

    def _copy(self, key: str, *, wanted: bool = True) -> None:
        try:
            value = self.fields[key].value() if wanted else None
        except InputError:
            if not isinstance(earlier := self.draft.get(key), str):
                self._last_readable[key] = earlier
            # Or the draft would keep whatever was readable part-way through the typing.
            value = self.fields[key].typed()
        self.draft.set(key, value)

    def _forget_other_ways(self, name: str) -> None:
        """A list has been edited, so what it came to in other terms is out of date."""
        for ways in (PRESSURES, STEPS):
            for other in ways.keys() - {name} if name in ways else ():
                if self.draft.get(f"protocol.{other}") is None:
                    self.fields[f"protocol.{other}"].show_value(None)

    def _restate_pressures(self, way: str) -> None:
        """The same pressures in the other terms, if they are known; never the same figures."""
        if setup := self.setup:
            restated = [_restated(setup, p_kpa, way) for p_kpa in setup.pressures_kpa]
            self.fields[f"protocol.{way}"].show_value(restated)
        for name in PRESSURE_KEYS:
            self._copy(f"protocol.{name}", wanted=name == way)

    def _restate_steps(self, way: str) -> None:
        """As for the pressures. The figures hold for a heater that loses no heat."""
        if setup := self.setup:
            scale = setup.scale._replace(key=way)
            restated = [float(f"{scale.step(flux):.4g}") for flux in setup.fluxes_kw_m2]
            self.fields[f"protocol.{way}"].show_value(restated)
        for name in STEPS:
            self._copy(f"protocol.{name}", wanted=name == way)

    def _show_applicable(self) -> None:
        rules, kind = self.draft.rules, kind_named(self.draft.kind)
        taken = set(rules.table_keys() if rules else (*POOL_KEYS, FLUXES))
        if not kind.heats:
            taken -= {*POOL_KEYS, FLUXES}
        hidden = {f"protocol.{name}" for name in (*POOL_KEYS, *STEPS) if name not in taken}
        hidden |= {key for way, keys in WAYS.items() for key in keys if key != self._chosen(way)}
        if not set(STEPS) <= taken:
            hidden.add(STEP_WAY)
        if not taken & set(PRESSURE_KEYS):
            hidden.add(PRESSURE_WAY)
        if not self._open_pool:
            hidden |= {key for key in OPEN_POOL_KEYS if self.draft.get(key) is None}
        if self.fields[STEP_WAY].value() != FLUXES and self.draft.get(_TOP_FLUX) is None:
            hidden.add(_TOP_FLUX)
        if self.fields[ROUGHNESS_WAY].value() != "ra_traces":
            hidden.add("surface.cutoff_mm")
        if self.given.keys() & WAYS[ROUGHNESS_WAY]:
            hidden.add(ROUGHNESS_WAY)
        if not self._more.isChecked():
            faulty = {key for key, field in self.fields.items() if field.error.text()}
            hidden |= ADVANCED - faulty
        for key, field in self.fields.items():
            field.show_fixed(shown(self.given[key]) if key in self.given else None)
            for widget in (field, field.title):
                widget.setVisible(key == KIND or key not in hidden)


def _restated(setup: Setup, p_kpa: float, way: str) -> float:
    if way == "reduced_pressures":
        return float(f"{p_kpa * 1e3 / setup.fluid.p_crit:.6g}")
    return round(p_kpa, 2) if way == "pressures_kpa" else round(setup.t_sat_c(p_kpa), 4)
