"""The Tools menu: calibrating and applying, replaying a log, and backing up."""

import datetime
import shutil
import tomllib
from pathlib import Path

import pytest
from PyQt6.QtWidgets import QLabel

import configs
from analysis.calibration import calibrate_sensors
from boiling.errors import InputError
from control.register import Registration
from daq.rig import load_rig, polynomial
from daq.store import Run
from gui.tools.calibration_change import apply_calibration
from gui.tools.replay import Replay
from gui.tools.rig_change import RigFile
from gui.tools.table_calibration import TableCalibration
from tests.gui.user import cells
from tests.support import simulate, write_campaign, write_toml

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
DAY = datetime.date(2026, 3, 1)


@pytest.fixture
def ours(tmp_path):
    """A lab's own rig file, with its comments."""
    (tmp_path / "lab").mkdir()
    return Path(shutil.copyfile(configs.shipped("rigs")["eesc"], tmp_path / "lab/ours.toml"))


@pytest.fixture
def bath_table(tmp_path):
    """A reads 0.5 K high, and B 1 % low."""
    levels = [0, 20, 40, 60, 40, 20, 0]
    lines = [
        f"{t},{t + 0.5 + 0.002 * (-1) ** n},{0.99 * t + 0.001 * n}" for n, t in enumerate(levels)
    ]
    (path := tmp_path / "bath.csv").write_text("\n".join(["reference_c,A,B", *lines]))
    return path


def calibrate(table, rig, target=None, **channels):
    result = calibrate_sensors(table, channels=channels)
    return apply_calibration(result, DAY, RigFile.named(str(rig), Path()), target or rig)


def corrected(rig, name, reading):
    return polynomial(load_rig(rig).coefficients(name), reading)


def comments(path):
    return [line.partition("#")[2] for line in path.read_text("utf-8").splitlines() if "#" in line]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def guided_run(folder, rig):
    levels = {"levels_c": [21, 23, 25], "cycles": 2, "pressures_kpa": None}
    simulate(folder, rig=rig, kind="calibration", heat_fluxes_kw_m2=None, **levels)
    return folder / "run"


def test_a_table_is_applied_from_the_menu_with_no_file_edited(user, ours, bath_table):
    before, notes = ours.read_bytes(), comments(ours)
    user.window.setup.use_rig(ours)
    user.tool("Calibrate from a table")
    user.choose(bath_table)
    dialog = user.dialog(TableCalibration)
    view, choices = dialog.fit_view, dialog.columns.choices
    choices["t_wall_1_c"].setCurrentText("A")
    choices["t_wall_2_c"].setCurrentText("A")
    assert "is chosen for t_wall_1_c and t_wall_2_c" in view.notice.message.text()
    choices["t_wall_2_c"].setCurrentText("B")
    assert "Type the U95 of the reference" in view.notice.message.text()
    user.type(dialog.reference_u95, "0,05")
    user.wait(view.apply.isEnabled)
    assert list(map(float, cells(view.fits, "Error before"))) == pytest.approx([0.5, 0.6], abs=0.01)
    assert max(map(float, cells(view.fits, "Error after"))) < 0.005
    assert list(map(float, cells(view.fits, "U95 after"))) == pytest.approx([0.05] * 2, abs=0.003)
    assert ours.read_bytes() == before
    user.click(view.apply)
    assert "2 channels will be corrected" in user.answer("Apply")
    user.wait(lambda: "Applied to ours.toml" in view.notice.message.text())
    assert corrected(ours, "t_wall_1_c", 30.5) == pytest.approx(30, abs=0.005)
    assert corrected(ours, "t_wall_2_c", 49.5) == pytest.approx(50, abs=0.005)
    assert comments(ours) == notes
    assert [path.read_bytes() for path in ours.parent.glob("ours-before-*")] == [before]
    user.wait(lambda: user.window.setup.forecast)
    assert user.window.setup.forecast.setup.rig.calibration_of("t_wall_2_c")


def test_a_simulated_calibration_goes_into_a_copy_of_a_real_rig(user, ours, tmp_path):
    before, run = contents(ours.parent), guided_run(tmp_path, ours)
    user.tool("Calibrate the thermocouples")
    view = user.open(run).main.fit_view
    user.click(view.save)
    user.choose(tmp_path / "kept.toml")
    user.wait(lambda: "Saved kept.toml" in view.notice.message.text())
    saved = tomllib.loads((tmp_path / "kept.toml").read_text(encoding="utf-8"))
    assert saved["simulated"] and list(saved["channels"]) == cells(view.fits, "Channel")
    assert len(view.after.listDataItems()) == len(saved["channels"])
    user.click(view.apply)
    assert "so the real rig's file" in user.answer("Apply to a copy…")
    user.choose(copy := tmp_path / "twin.toml")
    user.wait(lambda: "Applied to twin.toml" in view.notice.message.text())
    assert contents(ours.parent) == before
    draft = user.window.setup.form.draft
    assert (draft.kind, Path(draft.get("rig"))) == ("descending", copy)
    assert set(load_rig(copy).calibrations[0].channels) == set(saved["channels"])

    ours.write_text(ours.read_text("utf-8").replace('/ai0"', '/ai31"'), "utf-8")
    user.click(user.page.main.fit)
    user.wait(lambda: "has been rewired since this run" in view.notice.message.text())
    assert not view.apply.isEnabled()


def test_a_new_calibration_replaces_only_its_own_channels(ours, bath_table, tmp_path):
    tables = tomllib.loads(ours.read_text("utf-8"))
    tables["channels"]["t_wall_3_c"]["calibration"] = [0.1, 1.0]
    line = {"coefficients": [0.2, 1.0], "u95": 0.1}
    pair = {"t_wall_4_c": line, "t_vapour_c": line}
    write_toml(ours, tables | {"calibrations": [{"date": DAY, "channels": pair}]})
    calibrate(bath_table, ours, A="t_wall_1_c", B="t_wall_2_c")
    records = contents(ours.parent)
    calibrate(bath_table, ours, B="t_wall_1_c", A="t_wall_3_c")
    (tmp_path / "elsewhere").mkdir()
    calibrate(bath_table, ours, copy := tmp_path / "elsewhere/copy.toml", A="t_wall_4_c")
    true_c = {"t_wall_1_c": 50, "t_wall_2_c": 50, "t_wall_3_c": 49, "t_wall_4_c": 49}
    for name, celsius in (true_c | {"t_vapour_c": 49.7}).items():
        assert corrected(copy, name, 49.5) == pytest.approx(celsius, abs=0.005)
    del records["ours.toml"]
    assert records.items() <= contents(ours.parent).items()


def test_a_refused_change_leaves_every_file_as_it_was(ours, bath_table, tmp_path):
    (ours.parent / "campaign.toml").write_text('rig = "ours.toml"')
    before = contents(ours.parent)
    engine = Registration(load_rig(ours), tmp_path, instruments=True)
    with engine, pytest.raises(InputError, match="is in use by"):
        calibrate(bath_table, ours, A="t_wall_1_c")
    with pytest.raises(InputError, match=r"would be faulty.*measures pressure"):
        calibrate(bath_table, ours, A="p_kpa")
    with pytest.raises(InputError, match="is not a valid rig file"):
        calibrate(bath_table, ours, ours.parent / "campaign.toml", A="t_wall_1_c")
    assert contents(ours.parent) == before


def test_a_log_with_no_names_and_no_times_is_replayed_as_stated(user, tmp_path):
    rod = shutil.copytree(EXAMPLES / "rod", tmp_path / "rod")
    names, *rows = (x.partition(",")[2] for x in (rod / "log.csv").read_text("utf-8").splitlines())
    (rod / "log.csv").write_text("\n".join(rows[:30]), "utf-8")
    user.window.setup.open_campaign(rod / "campaign.toml")
    user.tool("Replay")
    user.choose(rod / "log.csv")
    dialog, asked = user.dialog(Replay), []
    dialog.start_requested.disconnect()
    dialog.start_requested.connect(lambda arguments, _: asked.extend(arguments))
    user.type(dialog.header_row, "0")
    dialog.header_row.editingFinished.emit()
    user.settle()
    for name, channel in load_rig(rod / "rig.toml").channels.items():
        place = [heading.split()[0] for heading in names.split(",")].index(channel.column)
        dialog.columns.choices[name].setCurrentIndex(1 + place)
    user.type(dialog.interval_s, "2,5")
    user.click(dialog.start)
    user.wait(lambda: asked or dialog.start.isEnabled())
    assert asked[-2:] == ["--header-row=0", "--interval-s=2.5"]


def test_an_old_log_is_replayed_with_its_columns_chosen_in_the_window(user, tmp_path):
    rod = shutil.copytree(EXAMPLES / "rod", tmp_path / "rod")
    log = rod / "log.csv"
    log.write_text(log.read_text("utf-8").replace("Water", "Pool"), "utf-8")
    before = contents(rod)
    user.window.setup.open_campaign(rod / "campaign.toml")
    user.tool("Replay")
    user.choose(log)
    dialog = user.dialog(Replay)
    assert dialog.columns.choices["t_liquid_c"].currentText() == "not in the log"
    dialog.columns.choices["t_liquid_c"].setCurrentText("Time (s)")
    user.click(dialog.start)
    user.wait(lambda: "is not a unit of temperature" in dialog.notice.message.text())
    dialog.columns.choices["t_liquid_c"].setCurrentText("Pool (°C)")
    user.click(dialog.start)
    user.wait_for_end()
    user.wait_for_word("Finished")
    assert user.status.replayed.rows == len(log.read_text("utf-8").splitlines()) - 1
    # The example's first plateau: 7.64 K in each 5 mm of copper.
    assert user.page.client.points[0].q_kw_m2 == pytest.approx(393 * 7.64 / 5, rel=0.03)
    assert contents(rod) == before


def test_a_run_is_backed_up_from_the_menu(user, finished, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    user.tool("Back up")
    user.choose(finished)
    user.choose(finished)
    assert "inside the run" in user.answer("OK")
    user.tool("Back up")
    user.choose(finished)
    user.choose(stick)
    user.wait(lambda: user.window.bar.message.text().startswith("Wrote"))
    (copy,) = stick.iterdir()
    with Run(copy) as copied, Run(finished) as run:
        assert copied.points() == run.points() != []


def test_a_tuning_shows_before_and_after_and_is_applied(user, ours, tmp_path):
    """The simulated condenser takes half of what the rig file says, and the wall is noisy."""
    tables = tomllib.loads(ours.read_text("utf-8"))
    plant = {"condenser_w_k": 125, "thermocouple_noise_k": 0.08}
    write_toml(ours, tables | {"simulation": tables.get("simulation", {}) | plant})
    setup = user.window.setup
    setup.open_campaign(write_campaign(tmp_path, rig=ours))
    user.tool("Tune")
    assert setup.bar.question.text() == "First choose:"
    user.click(setup.bar.real)
    user.click(setup.bar.tune)
    assert "will be heated with up to 376 W" in user.answer(
        "Cancel"
    )  # no more than the campaign's 30 kW/m²
    user.click(setup.bar.simulated)
    setup.bar.speed.setCurrentIndex(setup.bar.speed.count() - 1)
    user.click(setup.bar.tune)
    user.answer("Tune the simulated rig")
    user.wait_for_end()
    user.wait_for_word("Finished")
    view = user.page.main
    user.click(view.apply)
    shown = [label.text() for label in view.findings.findChildren(QLabel)]
    before, after = shown[shown.index("control.condenser_w_k") + 1 :][:2]
    assert (float(before), float(after)) == (250, pytest.approx(125, rel=0.2))
    user.answer("Apply to a copy…")
    user.choose(copy := tmp_path / "tuned.toml")
    user.wait(lambda: setup.forecast and setup.forecast.setup.rig_path == copy)
    assert setup.forecast.setup.rig.control.condenser_w_k == float(after)
    assert setup.forecast.setup.campaign.steady_state.smoothing_s > 0
    assert load_rig(ours).control.condenser_w_k == 250
