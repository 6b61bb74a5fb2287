"""The Rig page's forms, and the file that they save."""

import shutil
import tomllib
from pathlib import Path
from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLineEdit

import configs
from control.register import Registration
from daq.rig import load_rig
from drivers import registry
from drivers.settings import Section
from drivers.unwired import Unwired
from gui.forms.keys import keys_of
from gui.rig.draft import RigDraft
from gui.rig.model_form import Form
from gui.rig.trend import Trend
from tests.gui.rig_user import RigUser

RIGS = configs.shipped("rigs")


class Gadget(Unwired):
    """A plug-in's driver."""

    class Settings(Section):
        port: str
        gain: float = Field(2.0, le=10)
        """How much it amplifies."""
        mains_hz: Literal[50, 60] = 50
        filtered: bool = True
        steps: tuple[tuple[float, float], ...] = ()


@pytest.fixture
def ours(tmp_path):
    return Path(shutil.copyfile(RIGS["eesc-scpi"], tmp_path / "ours.toml"))


@pytest.fixture
def at(user, ours):
    person = RigUser(user)
    person.page.open_rig(ours)
    return person


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "#" in line]


def test_every_shipped_rig_is_shown_whole_and_left_as_it_was(user):
    at = RigUser(user)
    for name, path in RIGS.items():
        at.start_from(name)
        assert at.faults() == {} and at.editing.draft.path is None
        tables = tomllib.loads(path.read_text("utf-8"))
        section = at.cards.section
        given = tables[section.kind.currentText()]
        shown = {key: field.value() for key, field in section.form.fields.items()}
        assert {k: v for k, v in shown.items() if v} | {"layers": 0} == given | {"layers": 0}
        assert at.page.channels.table.rowCount() == len(tables["channels"])
        assert at.editing.draft.text == path.read_text("utf-8")


def test_every_driver_has_a_form_with_all_its_keys(at):
    tab = at.turn_to(at.page.instruments)
    for name in registry.driver_names():
        at.pick(tab.driver.editor, name)
        keys = registry.find_driver(name).Settings.model_fields.keys()
        assert {*tab.form.fields, *tab.form.parts} == keys
    at.pick(tab.driver.editor, "julabo")
    assert tab.form.fields["port"].value() == "GPIB0::9::INSTR"  # past drivers with no address
    at.pick(tab.driver.editor, "keysight-34970a")
    assert not at.editing.draft.modified


def test_a_plug_in_gets_a_form_too(user, ours, monkeypatch):
    monkeypatch.setitem(registry.BUILT_IN, "gadget", "gui.rig:Gadget")
    monkeypatch.setattr("gui.rig.Gadget", Gadget, raising=False)
    at = RigUser(user)
    at.page.open_rig(ours)
    tab = at.turn_to(at.page.instruments)
    user.click(tab.add)
    user.answer("Add", "my.gadget")
    at.pick(tab.driver.editor, "gadget")
    at.fill(tab.form, gain="11", mains_hz="60", steps="[[0, 1], [2, 3.5]]")
    at.faults()
    assert "is missing" in tab.form.fields["port"].error.text()
    assert "less than or equal to 10" in tab.form.fields["gain"].error.text()
    assert "How much it amplifies" in keys_of(Gadget.Settings)["gain"].help
    at.fill(tab.form, gain="2,5", port="COM9")
    user.qtbot.keyClick(tab.form.fields["filtered"].editor, Qt.Key.Key_Space)
    assert at.faults() == {}
    user.click(at.page.save_button)
    assert load_rig(ours).instruments["my.gadget"] == {
        "driver": "gadget", "port": "COM9", "gain": 2.5, "mains_hz": 60, "filtered": False,
        "steps": [[0, 1], [2, 3.5]],
    }  # fmt: skip


def test_faults_show_at_their_fields(at, user):
    limits, channels = at.cards.tables["limits"].form, at.page.channels
    at.turn_to(at.cards.outputs)
    at.fill(limits, max_pressure_kpa="1,200")
    at.faults()
    field = limits.fields["max_pressure_kpa"]
    assert "mean 1.2, or 1200?" in field.error.text() and at.editing.rig is None
    user.click(field.meanings[1])
    at.fill(limits, max_wall_c=159)
    assert list(at.faults()) == ["limits.max_wall_c"]
    assert "98 % of the range" in limits.fields["max_wall_c"].error.text()
    assert at.page.steps.tabText(at.page.steps.currentIndex()).endswith("⚠ 1")
    at.fill(limits, max_wall_c=120)

    at.turn_to(channels).choose("t_wall_2_c")
    at.assign(input=101)
    at.faults()
    assert channels.table.currentItem().text() == "⚠ 101"
    assert "already the input of t_wall_1_c" in channels.cell_faults.text()
    at.assign(input=102, role="power", signal="volts")
    channels.choose("p_kpa")
    at.turn_to(at.cards.boiler)
    at.faults()
    user.click(at.page.to_fault)
    assert channels.chosen == "t_wall_2_c"
    user.wait(lambda: user.focus(user.window) is not at.page.to_fault)
    assert user.focus(user.window) is channels.form.fields["range_w"].editor


def test_a_misspelt_key_is_shown_and_can_be_taken_out(user, ours):
    ours.write_text(ours.read_text("utf-8").replace("[limits]", "[limits]\nmax_wal = 1\n"), "utf-8")
    at = RigUser(user)
    at.page.open_rig(ours)
    at.turn_to(at.cards.outputs)
    at.faults()
    form = at.cards.tables["limits"].form
    assert "did you mean 'max_wall_c'" in form.fields["max_wal"].error.text()
    at.fill(form, max_wal="")
    assert at.faults() == {}


def test_saving_keeps_every_comment_and_the_order_of_the_channels(at, user, ours):
    before, names = ours.read_text("utf-8"), list(load_rig(ours).channels)
    at.turn_to(at.cards.others)
    at.fill(at.cards.tables["control"].form, condenser_w_k=300, pressure_gain=2)
    at.turn_to(at.page.channels).choose("t_wall_2_c")
    at.assign(name="t_top_c")
    user.click(at.page.channels.add)
    user.click(at.turn_to(at.page.instruments).rename)
    user.answer("Rename", "logger")
    assert at.faults() == {} and ours.read_text("utf-8") == before
    user.press(Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    rig, after = load_rig(ours), ours.read_text("utf-8")
    assert comments(after) == comments(before)
    assert "ports and devices.\n[instruments.logger]" in after
    assert list(rig.channels) == [names[0], "t_top_c", *names[2:], "t_top_c_2"]
    added = rig.channels["t_top_c_2"]
    assert (added.instrument, added.input, added.role) == ("logger", 110, "wall")
    assert (rig.control.condenser_w_k, rig.control.pressure_gain) == (300, 2)


def test_a_block_gets_its_layers_and_another_section_leaves_no_keys(user):
    at = RigUser(user)
    at.start_from("block-water")
    section, before = at.cards.section, at.editing.draft.get("block")
    at.pick(section.kind, "tube")
    assert "tube.wall_mm" in at.faults() and at.editing.draft.get("block") is None
    at.pick(section.kind, "block")
    layers, count = section.form.parts["layers"], len(before.get("layers", ()))
    user.click(layers.add)
    at.fill(layers.forms[count], thickness_mm=0.1, conductivity_w_m_k=9000)
    assert list(at.faults()) == [f"block.layers[{count + 1}].conductivity_w_m_k"]
    assert layers.forms[count].fields["conductivity_w_m_k"].error.isVisible()
    at.fill(layers.forms[count], conductivity_w_m_k=50)
    assert at.faults() == {}
    assert at.editing.rig.block.layers[-1].resistance == pytest.approx(2e-6)


def test_only_the_keys_that_a_pool_or_a_section_takes_are_offered(at):
    pool, wall = at.cards.tables["pool"].form.fields, at.cards.tables["wall"]
    assert at.faults() == {} and wall.isVisible() and not pool["subcooling_k"].isVisible()
    at.start_from("block-water")
    assert at.faults() == {} and not wall.isVisible() and pool["subcooling_k"].isVisible()


def test_each_section_is_drawn_with_its_depths_and_shows_only_its_own_fields(user):
    at = RigUser(user)
    for name, hidden, shown in (
        ("wire-water", {"width_mm", "thickness_mm", "wetted_faces"}, {"diameter_mm"}),
        ("chip-fc72", {"diameter_mm", "wetted_faces", "reference_ohm"}, {"width_mm"}),
        ("block-water", {"insulated_mm", "air_c"}, {"rod_area_mm2"}),
    ):
        at.start_from(name)
        assert not at.faults()
        forms = [at.cards.section.form, *at.cards.tables["materials"].form.forms.values()]
        offered = {key for form in forms for key, f in form.fields.items() if not f.isHidden()}
        assert shown <= offered and not offered & {*hidden, "a_k_per_kw_m2"}
    channels = tomllib.loads(RIGS["block-water"].read_text("utf-8"))["channels"].values()
    depths = {channel["depth_mm"] for channel in channels if "depth_mm" in channel}
    assert len(depths) > 2 and depths < {depth for depth, _ in at.cards.section.drawing.cut.marks}


def test_the_file_of_a_live_rig_is_not_changed(at, user, ours, tmp_path):
    before = ours.read_bytes()
    at.fill(at.cards.general, name="renamed")
    with Registration(load_rig(ours), tmp_path, instruments=True):
        user.click(at.page.save_button)
        assert "is in use by" in user.answer("OK")
        user.click(at.turn_to(at.page.readings).start)
        assert "is using this rig's instruments" in user.answer("OK")
        assert ours.read_bytes() == before and at.page.readings.monitor is None
    user.click(at.page.save_button)
    assert load_rig(ours).name == "renamed"


def test_what_another_program_wrote_is_not_lost_unasked(at, user, ours):
    def rename(old, new):
        ours.write_text(
            ours.read_text("utf-8").replace(f'name = "{old}"', f'name = "{new}"'), "utf-8"
        )

    rename("eesc-scpi", "second")
    user.window.rig_changed.emit(ours)
    assert at.cards.general.fields["name"].value() == "second"
    at.fill(at.cards.general, description="mine")
    rename("second", "third")
    user.click(at.page.save_button)
    assert "has changed since it was opened" in user.answer("Cancel")
    assert load_rig(ours).name == "third"
    rename("third", "second")
    ours.write_text(ours.read_text("utf-8") + "# Only a comment\n", "utf-8")
    user.click(at.page.save_button)
    assert "has changed since it was opened" in user.answer("Cancel")
    user.window.close()
    assert "Rig page has changes" in user.answer("Cancel")


def test_tab_reaches_every_control_and_a_form_in_its_order(at, user):
    for index in range(at.page.steps.count()):
        at.page.steps.setCurrentIndex(index)
        at.page.steps.setFocus()
        at.faults()
        reached = [user.focus(user.window)]
        while reached.count(at.page.steps) < 2 and len(reached) < 300:
            user.press(Qt.Key.Key_Tab)
            reached.append(user.window.focusWidget())
        controls = at.page.findChildren((QAbstractButton, QComboBox, QLineEdit))
        usable = [
            c
            for c in controls
            if c.isVisible() and c.isEnabled() and not isinstance(c.parent(), QComboBox)
        ]
        assert [c.accessibleName() for c in usable if c not in reached] == []
        for form in at.page.findChildren(Form):
            places = [reached.index(f.editor) for f in form.fields.values() if f.isVisible()]
            assert places == sorted(places)
    assert not at.editing.draft.modified


_PLACES = st.sampled_from(
    [("name",), ("tube",), ("limits", "cooldown_s"), ("control",), ("pool", "kind"), ("bath",)]
    + [("materials", name) for name in ("brass", "stainless", "a b.c")]
    + [("channels", name) for name in ("t_wall_1_c", "t_condenser_out_c", "new")]
    + [("instruments", "bath", "registers", "measured"), ("instruments", "bath", "port")]
)


@settings(max_examples=25)
@given(st.lists(st.tuples(_PLACES, st.sampled_from([None, 3, "x", {}, {"a": 1}])), max_size=6))
def test_any_edits_give_a_file_that_says_just_what_was_set(edits):
    draft = RigDraft.open(RIGS["eesc-scpi"])
    expected = tomllib.loads(draft.text)
    for place, value in edits:
        if value is not None or draft.get(place) is not None:
            table = expected
            for part in place[:-1]:
                table[part] = table[part] if isinstance(table.get(part), dict) else {}
                table = table[part]
            table[place[-1]] = dict(value) if isinstance(value, dict) else value
            if value is None:
                del table[place[-1]]
        draft.set(place, value)
    assert tomllib.loads(draft.text) == draft.data() == expected
    assert "# Each driver's keys are in" in draft.text


def test_the_thermocouple_that_is_warmed_stands_out_from_a_drift_of_all():
    def sample(elapsed_s, *celsius):
        readings = dict(zip("abcd", celsius, strict=True))
        blank = dict.fromkeys(readings)
        return {"elapsed_s": elapsed_s, "readings": readings, "faults": {}, "raw": readings} | {
            "units": dict.fromkeys(readings, "°C"), "raw_units": blank, "ages_s": blank,
        }  # fmt: skip

    trend = Trend()
    trend.add(sample(0, 20, 21, None, 23))
    trend.add(sample(1, 18, 19, None, 21.1))
    assert trend.odd_one_out() is None
    trend.add(sample(2, 17, 21.5, None, 20))
    assert trend.odd_one_out()[:4] == ("b", 21.5, "°C", 0.5)
