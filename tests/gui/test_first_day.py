"""A new rig, on emulated instruments, through the window alone."""

import shutil
import tomllib

import pytest
from PyQt6.QtCore import Qt

import configs
from boilrig.actions.emulator_list import announced
from daq.rig import Rig, load_rig
from daq.store import Run
from gui.tools.table_calibration import TableCalibration
from tests.emulated import emulated_rig
from tests.gui.rig_user import RigUser
from tests.gui.user import cells
from tests.support import simulate, write_toml

SPEED = 20
WIRED = ("t_wall_1_c", "t_wall_2_c", "t_liquid_c", "t_bath_c", "p_kpa", "voltage_v", "current_a")


def lab_tables():
    """What is truly on the bench. Its thermocouples are up to 1.5 K off."""
    tables = tomllib.loads(configs.shipped("rigs")["eesc-scpi"].read_text("utf-8"))
    del tables["aux_heater"]
    tables["instruments"] = {n: tables["instruments"][n] for n in ("scanner", "supply", "bath")}
    tables["channels"] = {name: tables["channels"][name] for name in WIRED}
    for name in ("voltage_v", "current_a"):
        tables["channels"][name]["instrument"] = "supply"
    tables["limits"]["reading_loss_s"] = 120  # six seconds of a busy computer's time
    return tables | {"simulation": {"thermocouple_offset_k": 1.5, "bath_cycle_k": 0}}


@pytest.fixture
def lab(tmp_path):
    with (
        emulated_rig(tmp_path, Rig.model_validate(lab_tables()), speed=SPEED) as rig,
        announced(rig.rig_file),
    ):
        yield rig


def describe_the_boiler(at, user):
    at.fill(at.cards.general, name="ours")
    at.pick(at.cards.section.kind, "tube")
    at.fill(at.cards.section.form, outer_diameter_mm=19, heated_length_mm=210, wall_mm="3,1")
    materials = at.cards.tables["materials"].form
    user.click(materials.add)
    user.answer("Add", "copper")
    at.fill(materials.forms["copper"], max_flux_kw_m2=120, a_k_per_kw_m2=0.0014)


def find(at, user):
    tab = at.turn_to(at.page.instruments)
    user.click(tab.find_here)
    user.wait(lambda: "Found" in tab.findings.text())
    for row, bus in enumerate(cells(tab.found, "Bus")):
        if bus == "Emulated":
            user.click_row(tab.found, row)
            user.click(tab.add_found)
    assert at.editing.draft.names("instruments") == ["scanner", "supply", "bath"]


def assign(at, user):
    tab = at.turn_to(at.page.channels)

    def add(form=(), **cells):
        user.click(tab.add)
        at.assign(**cells)
        at.fill(tab.form, **dict(form))

    add({"accuracy_k": 1.5}, name="t_wall_1_c", role="wall", input=101, signal="thermocouple")
    add()
    add(name="t_liquid_c", role="liquid", input=105)
    add(
        {"accuracy_k": 0.1},
        name="t_bath_c",
        role="bath",
        instrument="bath",
        input="",
        signal="direct",
    )
    volts = {"range_v": "0 300", "accuracy_pct": 0.5}
    add(volts, name="voltage_v", role="voltage", instrument="supply")
    add({"range_a": "0 10"}, name="current_a", role="current")
    transducer = {"range_kpa": "0 1300", "accuracy_pct": "", "accuracy_pct_span": 0.5}
    add(transducer, name="p_kpa", role="pressure", instrument="scanner", input=109, signal="volts")

    at.turn_to(at.cards.outputs)
    ratings = {"resistance_ohm": 29.2, "max_voltage_v": 220, "max_power_w": 1650}
    at.fill(at.tick("heater"), instrument="supply", response_s=60, **ratings)
    at.fill(at.tick("bath"), instrument="bath", min_c=-26, max_c=90)
    at.fill(at.tick("limits"), max_wall_c=135, max_pressure_kpa=1250, reading_loss_s=120)
    assert at.faults() == {}


def read(at, user, lab):
    tab = at.turn_to(at.page.readings)
    user.click(tab.start)
    user.wait(lambda: tab.table.rows and not any(cells(tab.table, "Fault")))
    kpa, volts = (float(cells(tab.table, title)[-1]) for title in ("Value", "Raw"))
    assert kpa == pytest.approx(lab.live.truth()["p_kpa"], abs=8)
    assert volts == pytest.approx(kpa / 130, abs=0.001)

    signals = lab.bench.emulators["scanner"]._signals
    cold = signals[102]
    signals[102] = cold._replace(source=lambda: cold.source() + 8)  # a hand around it
    user.wait(lambda: "t_wall_2_c, on scanner 102, by +" in tab.moved.text())
    assert "Thick line: t_wall_2_c" in tab.drawn.text()
    signals[102] = cold
    tab.views.setCurrentIndex(1)
    user.wait(lambda: "scanner > " in tab.traffic.toPlainText())
    assert lab.live.truth()["heater_v"] == 0


def begin_test(at, user):
    panel = at.turn_to(at.page.outputs)
    user.type(panel.fluid.editor, "R134a")
    user.click(panel.begin)
    user.wait(lambda: panel.rows["heater"].go.isEnabled() or panel.notice.isVisible())
    assert not panel.notice.isVisible(), panel.notice.message.text()
    user.type(panel.seconds.editor, "60")
    user.type(panel.rows["heater"].value.editor, "40")
    return panel


def stored(folder, name):
    with Run(folder) as run:
        return [value for (value,) in run.samples([name]) if value is not None]


def nudge(at, user, lab):
    panel = begin_test(at, user)
    user.click(panel.rows["heater"].go)
    assert "40 V on the test heater" in user.answer("Heat with 54.79 W")
    user.wait(lambda: max(stored(panel.client.folder, "voltage_v")) > 38)
    heated_s = max(stored(panel.client.folder, "elapsed_s"))
    user.wait(lambda: panel.client.status.elapsed_s >= heated_s)  # the panel lags the record
    user.wait(lambda: panel.heater.text() == "Heater off")
    assert lab.live.truth()["heater_v"] == 0 and panel.client.running
    user.click(panel.end)
    user.wait(lambda: panel.heater.text() == "The test has ended")


def calibrate(user, folder):
    """The table is what these same thermocouples read in a bath."""
    rig, levels = write_toml(folder / "true.toml", lab_tables()), [10, 15, 20]
    tables = {"pressures_kpa": None, "heat_fluxes_kw_m2": None, "levels_c": levels, "cycles": 2}
    simulate(folder, rig=rig, kind="calibration", **tables)
    user.tool("Calibrate from a table")
    user.choose(next((folder / "run").glob("calibration*.csv")))
    dialog = user.dialog(TableCalibration)
    user.type(dialog.reference_u95, "0.1")
    user.click(dialog.fit_view.apply)
    user.answer("Apply")
    user.wait(lambda: "Applied to" in dialog.fit_view.notice.message.text())
    dialog.close()


def test_from_no_rig_file_to_a_first_point(user, lab, tmp_path):
    at = RigUser(user)
    describe_the_boiler(at, user)
    find(at, user)
    assign(at, user)
    read(at, user, lab)
    nudge(at, user, lab)
    user.click(at.page.use)
    user.choose(path := tmp_path / "ours.toml")
    user.wait(lambda: user.window.page == "Set-up")
    calibrate(user, tmp_path / "bath")
    assert at.editing.draft.get("calibration_files")

    setup = user.window.setup
    for key, text in {
        "protocol.heat_fluxes_kw_m2": "20",
        "steady_state.window_s": "60",
        "steady_state.average_s": "30",
    }.items():
        user.type(setup.form.fields[key].editor, text)
    user.qtbot.keyClick(setup.bar.real, Qt.Key.Key_Space)
    user.wait(lambda: setup.forecast)
    user.click(setup.bar.start)
    user.answer("Start the simulated run")
    truths = []
    user.wait(lambda: user.page)
    user.page.client.status_changed.connect(lambda: truths.append(lab.live.truth()))
    user.wait(lambda: not user.page.client.running)
    (point,) = user.page.client.points
    true = min(truths, key=lambda truth: abs(truth["q_kw_m2"] - 20))
    assert point.simulated and point.q_kw_m2 == pytest.approx(20, rel=0.02)
    assert point.superheat_k == pytest.approx(true["t_wall_c"] - true["t_sat_c"], abs=0.3)
    assert load_rig(path).calibration_of("t_wall_1_c")


def test_no_stray_key_heats_and_f12_ends_the_test(user, lab, tmp_path):
    at = RigUser(user)
    at.page.open_rig(path := shutil.copyfile(lab.rig_file, tmp_path / "ours.toml"))
    panel = begin_test(at, user)
    heater = panel.rows["heater"]
    for key in (Qt.Key.Key_Return, Qt.Key.Key_Space):
        user.qtbot.keyClick(heater.value.editor, Qt.Key.Key_Return)
        user.qtbot.keyClick(heater.go, key)
        user.press(key, within=user.dialog())
    user.type(heater.value.editor, "47")
    user.click(heater.go)
    assert "From 0 to 46 V" in heater.value.error.text()
    at.turn_to(at.cards.boiler)
    at.fill(at.cards.general, name="renamed")
    user.click(at.page.save_button)
    assert "is in use by" in user.answer("OK") and load_rig(path).name != "renamed"
    assert stored(panel.client.folder, "heater_set_v") == []

    at.turn_to(panel)
    user.type(heater.value.editor, "40")
    user.click(heater.go)
    user.answer("Heat with 54.79 W")
    user.wait(lambda: stored(panel.client.folder, "heater_set_v"))
    user.press(Qt.Key.Key_F12)
    user.press(Qt.Key.Key_Space)
    user.wait(lambda: panel.heater.text() == "The test has ended")
    assert lab.live.truth()["heater_v"] == 0 and not heater.go.isEnabled()
    assert "Heater off" in panel.doing.text()
