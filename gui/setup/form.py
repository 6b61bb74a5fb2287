"""The campaign file as a form. Every edit goes straight into the draft."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

import configs
from boiling.errors import InputError
from boiling.materials import MATERIALS
from control.campaign.kinds import kind_named
from control.campaign.model import POOL_KEYS, PRESSURE_KEYS, ProtocolSettings, SteadyState
from control.campaign.procedure import procedure_names, title_of
from control.campaign.scale import FLUXES
from control.campaign.setup import Setup
from daq.config_file import Problem
from daq.rig.model import Rig
from daq.rig.pools import POOLS
from gui import dialogs
from gui.rig.fields import field_for
from gui.rig.keys import keys_of
from gui.setup.draft import Draft
from gui.setup.fields import (
    Choice,
    Field,
    ManyNumbers,
    Names,
    Number,
    Numbers,
    Suggested,
    Text,
)
from gui.signals import signal
from gui.widgets import Card, button, column, row
from gui.words import shown

_FLUIDS = (
    "R134a",
    "R123",
    "R11",
    "R12",
    "R22",
    "R245fa",
    "R1234ze(E)",
    "Ammonia",
    "Water",
    "FC-72",
    "HFE-7000",
)
_PRESSURES = {
    "pressures_kpa": ("Absolute pressure", "Pressures (kPa)"),
    "reduced_pressures": ("Reduced pressure, p/p_crit", "Reduced pressures"),
    "saturation_temperatures_c": ("Saturation temperature", "Temperatures (°C)"),
}
_STEPS = {
    "heat_fluxes_kw_m2": ("Heat flux", "Heat fluxes (kW/m²)"),
    "powers_w": ("The heater's power", "Powers (W)"),
    "voltages_v": ("The heater's voltage", "Voltages (V)"),
}
_OPEN_POOL_KEYS = ("protocol.subcooling_k", "protocol.degas_s")
_ROUGHNESS = {"ra_um": "A value of Ra", "ra_traces": "Profilometer traces"}
_ON_TIMEOUT = {
    "stop": "Stop after two steps",
    "skip": "Skip the step",
    "wait": "Wait for the operator",
    "flag": "Keep it, flagged",
}
_LIST_TIP = "Put a space or a semicolon between the numbers. With decimal commas, use semicolons."
_TITLE_WIDTH = 138

_KIND, _PRESSURE_WAY, _ROUGHNESS_WAY = "protocol.kind", "pressure way", "roughness way"
_STEP_WAY = "step way"
_CONSENT, _TOP_FLUX = "protocol.allow_crisis", "protocol.max_flux_kw_m2"
_AT_STAKE = ("rig", "fluid", "surface.material", "surface.finish")
"""The consent to a crisis is for one surface in one rig, and lapses with any of these."""


class CampaignForm(QWidget):
    """`fields` holds each editor by its dotted key."""

    changed = signal()

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self.setup: Setup | None = None
        """What the draft amounts to, while that is known."""
        self._open_pool = False
        self._last_readable: dict[str, Any] = {}
        self._more = button("More criteria", self._show_applicable, "flat")
        self._more.setCheckable(True)
        left = column(
            self._card("Rig and fluid", self._rig()), self._card("Surface", self._tube()), None
        )
        protocol = self._card("Protocol", _protocol_fields())
        self._own: dict[str, Field] = {}
        self._own_grid = self._grid({})
        protocol.body.addLayout(self._own_grid)
        steady = self._card("Steady state", _steady_fields())
        steady.body.addLayout(row(self._more, None))
        layout = row(left, column(protocol, steady, None))
        for index in (0, 1):
            layout.setStretch(index, 1)
        self.setLayout(layout)
        self.load(draft)

    @property
    def unreadable(self) -> dict[str, str]:
        """The fields whose text is not a value, and why. The draft holds that text as typed."""
        causes = {}
        for key, field in self.fields.items():
            try:
                if isinstance(self.draft.get(key), str) and not field.isHidden():
                    field.value()
            except InputError as error:
                causes[key] = str(error)
        return causes

    def data_to_judge(self) -> dict[str, Any]:
        """Unreadable text is left to its field, so that it does not hide the other faults."""
        if not (unreadable := self.unreadable):
            return self.draft.data()
        stand_in = self.draft.as_new()
        for key in unreadable:
            stand_in.set(key, self._last_readable.get(key))
        return stand_in.data()

    def load(self, draft: Draft) -> None:
        self.draft, self.setup = draft, None
        self._make_own_fields()
        for key, field in self.fields.items():
            field.show_value(draft.get(key))
        given = [key for key in PRESSURE_KEYS if draft.get(f"protocol.{key}")]
        self._pressure_way = next(iter(given), PRESSURE_KEYS[0])
        self.fields[_PRESSURE_WAY].show_value(self._pressure_way)
        self._show_step_way()
        self.fields[_ROUGHNESS_WAY].show_value(
            "ra_traces" if draft.get("surface.ra_traces") else "ra_um"
        )
        if any(draft.get(f"steady_state.{name}") is not None for name in _MORE_CRITERIA):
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
                "placeholderText", "the atmosphere's" * open_pool
            )
        if open_pool != self._open_pool:
            self._open_pool = open_pool
            self._show_applicable()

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
        if key == "surface" and cause.startswith("ra_um is missing"):
            return f"surface.{self.fields[_ROUGHNESS_WAY].value()}", "is missing"
        if key == "protocol.pressures_kpa" and cause.startswith("is missing"):
            return f"protocol.{self._pressure_way}", "is missing"
        if key == _CONSENT:
            return key, cause.replace("set allow_crisis = true", "tick this box")
        if key == "surface" and cause == "is missing":
            return "surface.material", cause
        return (_KIND, "choose one") if problem == ("protocol", "is missing") else (key, cause)

    def _make_own_fields(self) -> None:
        """One for each key of the chosen procedure's `Settings`."""
        for key, field in self._own.items():
            del self.fields[key]
            for widget in (field, field.title):
                self._own_grid.removeWidget(widget)
                widget.hide()
                widget.deleteLater()
        keys = keys_of(rules.Settings) if (rules := self.draft.rules) else {}
        self._own = {
            f"protocol.{name}": field_for(key, None)
            for name, key in keys.items()
            if name not in _STEPS
        }
        self._fill(self._own_grid, self._own)
        before: QWidget = self.fields[f"protocol.{[*_STEPS][-1]}"]
        for field in self._own.values():
            field.title.setWordWrap(True)
            if field.window() is before.window():
                QWidget.setTabOrder(before, field)
            before = field

    def _card(self, heading: str, fields: dict[str, Field]) -> Card:
        return Card(heading, self._grid(fields))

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

    def _rig(self) -> dict[str, Field]:
        browse = button("File…", self._choose_rig, tip="Use a rig file of your own")
        return {
            "rig": Suggested(
                "Rig", list(configs.shipped("rigs")), "A shipped rig, or a rig file", browse
            ),
            "fluid": Suggested("Fluid", _FLUIDS, "A name, or a table of properties"),
            "description": Text("Description", blank="optional"),
        }

    def _tube(self) -> dict[str, Field]:
        browse = button("Folder…", self._choose_traces, tip="Use every trace in a folder")
        return {
            "surface.material": Suggested("Material", list(MATERIALS)),
            "surface.finish": Text("Finish", blank="optional, such as sanded"),
            _ROUGHNESS_WAY: Choice("Roughness from", _ROUGHNESS),
            "surface.ra_um": Number("Ra (µm)"),
            "surface.ra_traces": Names("Traces", "Files or folders, with ; between them", browse),
            "surface.cutoff_mm": Number("Cut-off (mm)", "Of the Gaussian filter", "no filter"),
            "surface.age_h": Number("Age (h)", "Hours for which it has already boiled", "0"),
            "surface.critical_flux_kw_m2": Number(
                "Critical flux (kW/m²)", "If you know this surface's own", "estimated"
            ),
        }

    def _choose_rig(self) -> None:
        dialogs.choose_file(
            self, "Choose a rig file", "Rig files (*.toml)", lambda p: self._use_path("rig", p)
        )

    def _choose_traces(self) -> None:
        dialogs.choose_folder(
            self, "Choose the traces' folder", lambda p: self._use_path("surface.ra_traces", p)
        )

    def _use_path(self, key: str, path: Path) -> None:
        folder = self.draft.folder
        name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        self.fields[key].show_value(name)
        self._edit(key)

    def _take_edit(self) -> None:
        if field := self.sender():
            self._edit(field.property("key"))

    def _edit(self, key: str) -> None:
        if key == _KIND:
            self.draft.set_kind(self.fields[key].value())
            self._make_own_fields()
            for other, field in self.fields.items():
                if other.startswith("protocol."):
                    field.show_value(self.draft.get(other))
            self._show_step_way()
        elif key == _STEP_WAY:
            self._restate_steps(self.fields[key].value())
        elif key == _PRESSURE_WAY:
            self._restate_pressures(self.fields[key].value())
        elif key == _ROUGHNESS_WAY:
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
        if key in (_KIND, _PRESSURE_WAY, _STEP_WAY, _ROUGHNESS_WAY):
            self._show_applicable()
        if key not in (_PRESSURE_WAY, _STEP_WAY):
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
        for ways in (_PRESSURES, _STEPS):
            for other in ways.keys() - {name} if name in ways else ():
                if self.draft.get(f"protocol.{other}") is None:
                    self.fields[f"protocol.{other}"].show_value(None)

    def _restate_pressures(self, way: str) -> None:
        """The same pressures in the other terms, if they are known; never the same figures."""
        self._pressure_way = way
        if setup := self.setup:
            restated = [_restated(setup, p_kpa, way) for p_kpa in setup.pressures_kpa]
            self.fields[f"protocol.{way}"].show_value(restated)
        for name in PRESSURE_KEYS:
            self._copy(f"protocol.{name}", wanted=name == way)

    def _show_step_way(self) -> None:
        given = (key for key in _STEPS if self.draft.get(f"protocol.{key}"))
        self.fields[_STEP_WAY].show_value(next(given, FLUXES))

    def _restate_steps(self, way: str) -> None:
        """As for the pressures. The figures hold for a heater that loses no heat."""
        if setup := self.setup:
            scale = setup.scale._replace(key=way)
            restated = [float(f"{scale.step(flux):.4g}") for flux in setup.fluxes_kw_m2]
            self.fields[f"protocol.{way}"].show_value(restated)
        for name in _STEPS:
            self._copy(f"protocol.{name}", wanted=name == way)

    def _show_applicable(self) -> None:
        rules, kind = self.draft.rules, kind_named(self.draft.kind)
        taken = set(rules.table_keys() if rules else (*POOL_KEYS, FLUXES))
        if not kind.heats:
            taken -= {*POOL_KEYS, FLUXES}
        shown_ways = {self._pressure_way, self.fields[_STEP_WAY].value()}
        hidden = {
            f"protocol.{name}"
            for name in (*POOL_KEYS, *_STEPS)
            if name not in taken or (name in (*PRESSURE_KEYS, *_STEPS) and name not in shown_ways)
        }
        if not set(_STEPS) <= taken:
            hidden.add(_STEP_WAY)
        if not taken & set(PRESSURE_KEYS):
            hidden.add(_PRESSURE_WAY)
        if not self._open_pool:
            hidden |= {key for key in _OPEN_POOL_KEYS if self.draft.get(key) is None}
        if self.fields[_STEP_WAY].value() != FLUXES and self.draft.get(_TOP_FLUX) is None:
            hidden.add(_TOP_FLUX)
        if self.fields[_ROUGHNESS_WAY].value() == "ra_traces":
            hidden.add("surface.ra_um")
        else:
            hidden |= {"surface.ra_traces", "surface.cutoff_mm"}
        if not self._more.isChecked():
            faulty = {key for key, field in self.fields.items() if field.error.text()}
            hidden |= {f"steady_state.{name}" for name in _MORE_CRITERIA} - faulty
        for key, field in self.fields.items():
            for widget in (field, field.title):
                widget.setVisible(key == _KIND or key not in hidden)


def _restated(setup: Setup, p_kpa: float, way: str) -> float:
    if way == "reduced_pressures":
        return float(f"{p_kpa * 1e3 / setup.fluid.p_crit:.6g}")
    return round(p_kpa, 2) if way == "pressures_kpa" else round(setup.t_sat_c(p_kpa), 4)


def _default(model: type[SteadyState], name: str) -> str:
    return shown(model.model_fields[name].default)


def _protocol_fields() -> dict[str, Field]:
    """Those that every kind shares, or that can be given in several ways."""
    ways = {key: words for key, (words, _) in _PRESSURES.items()}
    pool = keys_of(ProtocolSettings)
    return {
        _KIND: Choice("Kind", _offered_kinds()),
        _PRESSURE_WAY: Choice("Pressure given as", ways),
        **{
            f"protocol.{key}": Numbers(title, f"One curve at each. {_LIST_TIP}")
            for key, (_, title) in _PRESSURES.items()
        },
        **{key: field_for(pool[key.partition(".")[2]], None) for key in _OPEN_POOL_KEYS},
        _STEP_WAY: Choice("Steps given as", {key: words for key, (words, _) in _STEPS.items()}),
        **{f"protocol.{key}": ManyNumbers(title, _LIST_TIP) for key, (_, title) in _STEPS.items()},
    }


def _offered_kinds() -> dict[str, str]:
    """One that fails to load is listed too. Choosing it shows why."""
    titles = {}
    for name in procedure_names():
        if not (kind_named(name).tests_outputs or kind_named(name).tunes):
            try:
                titles[name] = title_of(name)
            except InputError:
                titles[name] = name
    return titles


_MORE_CRITERIA = {
    "timeout_s": ("Time-out (s)", "How long a step may take"),
    "saturation_k": ("Saturation (K)", "Between liquid, vapour and T_sat(p)"),
    "pressure_tolerance_pct": ("Pressure within (%)", "Of its set-point"),
    "flux_tolerance_pct": ("Flux within (%)", "Of its set-point"),
    "smoothing_s": ("Smoothing (s)", "A moving mean before the band is judged"),
}


def _steady_fields() -> dict[str, Field]:
    def numbers(table: dict[str, tuple[str, str]]) -> dict[str, Field]:
        return {
            f"steady_state.{name}": Number(title, tip, _default(SteadyState, name) or "automatic")
            for name, (title, tip) in table.items()
        }

    usual = {
        "band_k": ("Band (K)", "Each watched thermocouple must move less than this"),
        "window_s": ("Window (s)", "For this long"),
        "average_s": ("Average (s)", "A point is the mean of the window's end"),
    }
    return {
        **numbers(usual),
        "steady_state.on_timeout": Choice("If never steady", _ON_TIMEOUT),
        **numbers(_MORE_CRITERIA),
    }
