"""The Plan page, with a real plan's process on emulated instruments."""

from PyQt6.QtCore import Qt

from daq.config_file import read_toml
from tests import emulated
from tests.gui.user import cells
from tests.plans import TUBES, write_plan


def opened(user, plan):
    user.window.open_path(plan)
    user.wait(lambda: user.window.plan.table.rows)
    return user.window.plan


def test_cells_are_moved_dropped_and_added_in_the_file(user, tmp_path):
    page = opened(user, plan := write_plan(tmp_path, pressures_kpa=[640, 650]))
    front, _, drop = page.edits
    user.click_row(page.table, 1)
    user.click(front)
    user.wait(lambda: "650" in cells(page.table, "Cell")[0])
    user.click(drop)
    user.wait(lambda: cells(page.table, "State") == ["next", "dropped"])
    assert read_toml(plan)["cell"] == [{"pressure_kpa": 650, "priority": 1, "drop": True}]

    user.type(page.pressure, "99999")
    user.click(page.add)
    assert "99999" in user.answer("OK") and "99999" not in plan.read_text()
    user.type(page.pressure, "660,5")
    user.click(page.add)
    user.wait(lambda: "Cu-1, R134a, 660.5 kPa" in cells(page.table, "Cell"))


def test_a_waiting_plan_is_a_live_rig_and_f12_ends_it(user, tmp_path):
    with emulated.emulated_rig(tmp_path) as rig:
        page = opened(user, write_plan(tmp_path, rig.rig_file, specimens=TUBES))
        user.click(page.start)
        user.click(page.answer)
        assert "Mount Cu-1" in user.dialog().message.text()
        user.wait(lambda: user.window.strip.lines)
        (line,) = user.window.strip.lines.values()
        user.wait(lambda: "Plan waiting" in line.summary.text())

        user.press(Qt.Key.Key_F12, within=user.dialog())
        user.wait(lambda: "switched" in page.state.message.text() and not user.window.strip.lines)
        user.wait(lambda: "confirmed" in user.window.bar.message.text())
        assert not list(tmp_path.glob("runs/*/*/run.sqlite"))
