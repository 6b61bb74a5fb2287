"""What is at hand while a run goes: channels, limits, cursors, the clock and the schematic."""

import datetime

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QTabBar

import configs
from control.campaign import make_setup
from control.safety.margin import margin
from daq.config_file import read_toml
from daq.store import Run
from gui.most_power import most_power, power_for
from gui.pages import PAGES
from gui.plots import Plot
from tests.gui.user import cells

Key, Modifier = Qt.Key, Qt.KeyboardModifier


def test_the_channels_are_one_key_away_and_a_bad_one_has_its_cause(user, engine):
    engine.status["readings"] = {"t_wall_1_c": 31.25, "t_wall_2_c": None}
    engine.status["faults"] = {"t_wall_2_c": "open thermocouple"}
    user.press(Key.Key_2, Modifier.AltModifier)
    table = user.page.channels
    user.wait(lambda: cells(table, "Reading")[:2] == ["31.250", ""])
    assert cells(table, "State")[:2] == ["", "✗ open thermocouple"]
    assert len(table.rows) == len(user.page.client.rig.channels)


def test_a_near_limit_is_named_and_drawn_and_so_is_the_critical_flux(user, engine):
    limits = [
        margin("wall", "Wall", "°C", 40.0, high=135.0),
        margin("pressure", "Pressure", "kPa", 760.0, high=800.0),
    ]
    critical = {"estimate_kw_m2": 400.0, "basis": "Zuber", "stated": False}
    engine.status["limits"] = [each.model_dump() for each in limits]
    engine.status["critical_flux"] = critical | {"share": 0.85, "margin_kw_m2": 60.0}
    page, charts = user.page, user.page.charts
    user.wait(lambda: "Pressure, 760 against 800 kPa ⚠ near, 95 %" in page.distances.limit.text())
    assert page.distances.critical.text() == (
        "⚠ Critical flux, estimated: 400 kW/m². Now 85 % of it, 60 kW/m² below"
    )
    assert [limit.words for limit in charts.temperatures.limits] == [
        "Wall trips at 135 °C: 95 K away"
    ]
    user.wait(lambda: charts.pressure.viewRange()[1][1] > 800)
    assert charts.temperatures.viewRange()[1][1] < 135  # a far one would flatten the lines


def test_the_cursor_reads_the_stored_sample_and_the_clock_its_time(user, finished):
    charts = user.open(finished).charts
    strip = charts.temperatures
    user.wait(lambda: strip.lines)
    strip.setFocus()
    for _ in range(30):
        user.press(Key.Key_Left, Modifier.ShiftModifier)
        user.wait(lambda: strip.cursors_s)
        user.settle()
    (at_s,) = strip.cursors_s
    with Run(finished) as run:
        ((wall_c, utc_s),) = run.samples(["t_wall_1_c", "utc_s"], at_s - 0.1, at_s + 0.1)
    assert strip.readings[0][:2] == ("wall 1", f"{wall_c:.2f}")
    when = datetime.datetime.fromtimestamp(round(utc_s), datetime.UTC).astimezone()
    assert f"{when:%H:%M:%S}" in charts.cursor_time.text()
    user.click(charts.clock)
    assert charts.power.getAxis("bottom").tickStrings([at_s], 1, 10) == [f"{when:%H:%M:%S}"]
    strip.setFocus()
    user.press(Key.Key_Space)
    user.press(Key.Key_Right, Modifier.ShiftModifier)
    user.wait(lambda: len(set(strip.cursors_s)) == 2)
    assert "from the fixed cursor" in charts.cursor_time.text()


@pytest.mark.parametrize(
    ("campaign", "changes", "power"),
    [
        ("example", {"heat_fluxes_kw_m2": (40, 20)}, "up to 501 W"),  # on 125.35 cm²
        ("block-water", {"heat_fluxes_kw_m2": (), "powers_w": (20, 45)}, "up to 45 W"),
        ("block-water", {}, None),
        ("example", {"kind": "critical-flux", "heat_fluxes_kw_m2": (10, 20)}, None),
    ],
)
def test_the_power_that_is_named_is_never_less_than_the_rig_may_get(campaign, changes, power):
    """A block's loop, and a climb to the crisis, may use all of the heater."""
    path = configs.shipped("campaigns")[campaign]
    tables = read_toml(path)
    tables["protocol"] = {k: v for k, v in (tables["protocol"] | changes).items() if v != ()}
    setup = make_setup(tables, path, simulate=True)
    rated = f"up to {setup.rig.heater.rated_w:.0f} W"
    assert most_power(setup.rig, setup.highest_kw_m2, setup.loads.key) == (power or rated)
    assert power_for(setup.rig, 20) == ("251 W" if campaign == "example" else rated)


def test_the_tab_key_reaches_every_control_of_every_page(user, engine):
    window, kinds = user.window, (QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, Plot)
    window.lab.pick(user.page.client.folder)
    for name in PAGES:
        window.turn_to(name)
        user.settle()
        reached = set()
        for _ in range(200):
            user.qtbot.keyClick(focus := window.focusWidget(), Key.Key_Tab)
            reached.add(focus)
        missed = [
            control
            for control in window.findChildren((*kinds, QTabBar))
            if control.isVisible() and control.isEnabled() and control not in reached
            # The parts of a table, a list or a set of tabs are worked through their whole.
            and not isinstance(control.parent(), (*kinds, QTabBar))
            and not (isinstance(control, QAbstractButton) and control.group())
        ]  # fmt: skip
        assert not [(name, type(c).__name__, c.accessibleName()) for c in missed]
