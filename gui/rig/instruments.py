"""The Instruments tab: what this computer has, and a form for each instrument of the rig."""

import json
from functools import partial
from typing import Any, NamedTuple

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QListWidget, QWidget

from boiling.errors import InputError
from drivers.registry import driver_names, find_driver
from gui import dialogs
from gui.forms.fields import Options
from gui.forms.keys import Key, keys_of, summary_of
from gui.launcher import refusal, run_command
from gui.rig.editing import Editing
from gui.rig.model_form import FAULT_MARK, FaultLine, Form, marked, renamed
from gui.tables import Column, Table
from gui.tasks import in_background
from gui.widgets import Card, Notice, button, column, empty, holder, label, row, scrolling
from gui.words import sentence, shown

_TABLE = "instruments"
_ADDRESS_KEYS = ("resource", "port")
_BUSES = {"serial": "Serial", "visa": "VISA", "ni": "NI-DAQmx", "emulated": "Emulated"}
_ABOUT_FINDING = (
    "Find sends no command to any instrument, and does not search the network. Read the address "
    "of a LAN instrument from its front panel."
)
_EMULATED = "This rig is marked as emulated, so its runs count as simulated. See the More tab."


class Found(NamedTuple):
    """Only an emulated instrument comes with a `name`, its `settings` and its `speed`."""

    bus: str
    address: str
    description: str = ""
    name: str = "instrument"
    settings: dict[str, Any] | None = None
    speed: float | None = None


def find_devices() -> tuple[list[Found], list[str]]:
    """And why a bus could not be searched. It blocks, so call it in the background."""
    done = run_command(["instruments", "--json"])
    if done.returncode:
        raise InputError(refusal(done.stderr, done.returncode))
    buses = {name: bus for name, bus in json.loads(done.stdout).items() if name in _BUSES}
    return (
        [Found(name, **device) for name, bus in buses.items() for device in bus["devices"]],
        [f"{_BUSES[n]}: {sentence(bus['problem'])}" for n, bus in buses.items() if bus["problem"]],
    )


class InstrumentsTab(QWidget):
    def __init__(self, editing: Editing) -> None:
        super().__init__()
        self._editing = editing
        self._names: list[str] = []
        self._form_of: tuple[str, str] | None = None
        self._set_aside: dict[str, dict[str, Any]] = {}
        """The chosen instrument's keys under each driver, since an arrow key passes over many."""
        self.driver = Options(Key("driver", "choice", tuple(driver_names())))
        self.form: Form | None = None
        self.list, self.faults, self.emulated = QListWidget(), FaultLine(), Notice()
        self.list.setAccessibleName("The rig's instruments")
        self.add = button("Add…", self._ask_to_add)
        self.rename = button("Rename…", self._ask_to_rename)
        self.remove = button("Remove", self._ask_to_remove)
        self._slot = column()
        self.find_here = button("Find", self._find, "primary")
        self.found = Table(
            "Ports and devices on this computer",
            (
                Column("Bus", lambda found: _BUSES[found.bus]),
                Column("Address", lambda found: found.address),
                Column("Description", lambda found: found.description),
            ),
            single=True,
        )
        self.findings = label(_ABOUT_FINDING, "muted", wrap=True)
        self.add_found = button("Add as a new instrument", self._add_found)
        self.use_found = button("Use for the selected one", self._use_found)

        buttons = row(self.add, self.rename, self.remove, spacing=4)
        driver = row(self.driver.title, (self.driver, 1))
        settings = holder(column(driver, self._slot, None, spacing=4))
        heading = row(label("On this computer", "heading"), None, self.find_here)
        using = row(self.add_found, self.use_found, None)
        cards = row(
            (Card("In this rig", self.faults, self.list, buttons), 5),
            (Card("Settings", scrolling(settings)), 9),
            (Card("", heading, self.findings, self.found, using), 9),
        )
        self.setLayout(column(self.emulated, cards))

        self.list.currentRowChanged.connect(self._show_form)
        self.found.picked.connect(self._enable)
        editing.loaded.connect(self._forget)
        editing.reshaped.connect(self._show_draft)
        self.driver.edited.connect(self._take_driver)
        editing.judged.connect(self._show_problems)
        self._show_draft()

    @property
    def chosen(self) -> str | None:
        place = self.list.currentRow()
        return self._names[place] if 0 <= place < len(self._names) else None

    def choose(self, name: str) -> None:
        self.list.setCurrentRow(self._names.index(name))

    def _forget(self) -> None:
        self._set_aside = {}

    def _driver_of(self, name: str) -> str:
        return shown(self._editing.draft.get((_TABLE, name, "driver")))

    def _show_draft(self) -> None:
        place, self._names = self.list.currentRow(), self._editing.draft.names(_TABLE)
        with QSignalBlocker(self.list):
            self.list.clear()
            self.list.addItems(self._names)
            self.list.setCurrentRow(min(max(place, 0), len(self._names) - 1))
        emulated = self._editing.draft.get("emulation") is not None
        self.emulated.say(_EMULATED * emulated, "simulated")
        self._show_form()

    def _show_problems(self) -> None:
        self.faults.tell(self._editing.causes_at((_TABLE,)))
        own = self._editing.problems_under((_TABLE, self.chosen or "", "driver"))
        self.driver.show_error(marked(cause for _, cause in own))
        for place, name in enumerate(self._names):
            mark = f"{FAULT_MARK} " * bool(self._editing.problems_under((_TABLE, name)))
            if item := self.list.item(place):
                item.setText(f"{mark}{name}  ({self._driver_of(name) or 'no driver'})")

    def _take_driver(self) -> None:
        """Only the address carries over. The other keys return with their own driver."""
        if (name := self.chosen) is None:
            return
        draft, driver = self._editing.draft, self.driver.value() or ""
        self._set_aside[self._driver_of(name)] = {
            key: draft.get((_TABLE, name, key)) for key in draft.names((_TABLE, name))
        }
        given = (table.get(key) for table in self._set_aside.values() for key in _ADDRESS_KEYS)
        address, keys = next(filter(None, given), None), self._keys_of(driver)
        fresh = {"driver": driver} | {key: address for key in _ADDRESS_KEYS if key in keys}
        self._replace_keys(name, self._set_aside.get(driver, fresh))
        self._editing.reshape()

    def _replace_keys(self, name: str, table: dict[str, Any]) -> None:
        for key in dict.fromkeys([*self._editing.draft.names((_TABLE, name)), *table]):
            self._editing.draft.set((_TABLE, name, key), table.get(key))

    def _keys_of(self, driver: str) -> dict[str, Key]:
        try:
            return keys_of(find_driver(driver).Settings)
        except InputError:  # which the verdict tells
            return {}

    def _show_form(self) -> None:
        name = self.chosen
        self._enable()
        self.driver.show_value(None if name is None else self._driver_of(name))
        self._show_problems()
        wanted = None if name is None else (name, self._driver_of(name))
        if wanted == self._form_of:
            return
        if not self._form_of or self._form_of[0] != name:
            self._set_aside = {}
        empty(self._slot)
        self._form_of, self.form = wanted, None
        if wanted is None:
            return
        name, driver = wanted
        if keys := self._keys_of(driver):
            self._slot.addWidget(label(summary_of(find_driver(driver)), "muted", wrap=True))
        self.form = Form(self._editing, (_TABLE, name), keys, ["driver"])
        self._slot.addWidget(self.form)

    def _enable(self) -> None:
        found = next(iter(self.found.chosen()), None)
        addressed = found is not None and found.bus != "ni"
        for control in (self.rename, self.remove, self.driver):
            control.setEnabled(self.chosen is not None)
        self.add_found.setEnabled(found is not None)
        self.use_found.setEnabled(addressed and self.chosen is not None)

    def _ask_to_add(self) -> None:
        dialogs.ask_text(
            self, "Add an instrument", "A name for it, such as scanner", "Add", self._add
        )

    def _add(self, name: str, settings: dict[str, Any] | None = None) -> None:
        name = self._editing.draft.fresh_name(_TABLE, name)
        self._editing.draft.set((_TABLE, name), settings or {})
        self._editing.reshape()
        self.choose(name)
        if not self._driver_of(name):
            self.driver.setFocus()

    def _ask_to_rename(self) -> None:
        def rename(old: str, new: str) -> None:
            if old in self._names and renamed(self._editing, self, _TABLE, old, new):
                self._editing.reshape()

        if name := self.chosen:
            dialogs.ask_text(
                self, f"Rename {name}", "Its new name", "Rename", partial(rename, name)
            )

    def _ask_to_remove(self) -> None:
        def remove(name: str) -> None:
            self._editing.draft.set((_TABLE, name), None)
            self._editing.reshape()

        if name := self.chosen:
            text = "Any channel or output that is wired to it will need another instrument."
            dialogs.ask(self, f"Remove {name}?", text, {"Remove": partial(remove, name)})

    def _find(self) -> None:
        self.find_here.setEnabled(False)
        self.findings.setText("Searching…")
        in_background(self, find_devices, self._take_found, self._tell_found)

    def _take_found(self, result: tuple[list[Found], list[str]]) -> None:
        found, problems = result
        self.found.show_rows(found)
        self._editing.addresses = [each.address for each in found if each.bus in ("serial", "visa")]
        self._editing.reshaped.emit()
        self._tell_found("\n".join([f"Found {len(found)}. {_ABOUT_FINDING}", *problems]))

    def _tell_found(self, words: str) -> None:
        self.find_here.setEnabled(True)
        self.findings.setText(words)

    def _add_found(self) -> None:
        for found in self.found.chosen():
            self._with(found, None)

    def _use_found(self) -> None:
        for found in self.found.chosen():
            self._with(found, self.chosen)

    def _with(self, found: Found, name: str | None) -> None:
        draft = self._editing.draft
        if found.speed and self._names and draft.get("emulation") is None:
            text = (
                "The whole rig is then marked as emulated: its runs count as simulated, and run "
                f"at {found.speed:g} times real time. None of its instruments may be a real one."
            )
            choices = {"Mark it as emulated": partial(self._wire, found, name)}
            dialogs.ask(self, "Use an emulated instrument?", text, choices)
        else:
            self._wire(found, name)

    def _wire(self, found: Found, name: str | None) -> None:
        draft = self._editing.draft
        if found.speed:
            draft.set("emulation.speed", found.speed)
        if name is None:
            address = {} if found.bus == "ni" else {"resource": found.address}
            self._add(found.name, found.settings or address)
            return
        if found.settings:
            self._replace_keys(name, found.settings)
        else:
            keys = self._keys_of(self._driver_of(name))
            key = next((key for key in _ADDRESS_KEYS if key in keys), _ADDRESS_KEYS[0])
            draft.set((_TABLE, name, key), found.address)
        self._editing.reshape()
