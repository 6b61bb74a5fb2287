"""A test of the outputs, judged by what the simulated rig truly received."""

import pytest

from control.campaign.allowances import IDLE_S
from tests.support import rig_with
from tests.trial import trial

TEST = {"kind": "output-test", "pressures_kpa": None, "heat_fluxes_kw_m2": None}


def drive(when, output, value, seconds=None):
    return when, "drive", {"output": output, "value": value, "seconds": seconds}


def times_on(found, key="heater_v"):
    return [t for t, state in found.truth.items() if state[key] > 1]


def test_left_alone_the_heater_goes_off_and_then_the_test_ends(tmp_path):
    found = trial(tmp_path, script=[drive(10, "heater", 40)], **TEST)
    assert found.replies == ["Driving the test heater at 40 V, about 54.79 W, for 20 s"]
    assert found.highest("heater_v") == pytest.approx(40, rel=0.1)
    assert min(times_on(found)) > 10 and max(times_on(found)) in range(29, 33)
    assert found.outcome.state == "finished" and found.kinds("heaters-off")
    assert max(found.truth) == pytest.approx(30 + IDLE_S, abs=10)
    assert not found.points and not times_on(found, "aux_heater_v")


@pytest.mark.parametrize(
    ("rig", "fluid", "material"),
    [
        ("block-water", "water", "copper"),
        ("wire-water", "water", "platinum"),
        ("chip-fc72", "FC-72", "silicon"),
    ],
)
def test_every_kind_of_rig_takes_the_most_that_it_offers(tmp_path, rig, fluid, material):
    given = {"rig": rig, "fluid": fluid, "surface": {"material": material}, **TEST}
    refused = trial(tmp_path / "a", script=[drive(2, "heater", 500), (3, "stop")], **given)
    most_v = float(refused.replies[0].partition("from 0 to ")[2].split()[0])
    found = trial(tmp_path / "b", script=[drive(2, "heater", most_v, 60), (70, "stop")], **given)
    assert found.outcome.state == "finished", found.outcome
    assert found.highest("heater_v") == pytest.approx(most_v, rel=0.1)


def test_what_is_too_much_too_long_or_too_soon_is_refused(tmp_path):
    script = [
        drive(2, "heater", 47),  # a twentieth of 120 kW/m² on this tube is 75 W, or 46.9 V
        drive(3, "heater", 20, 61),
        drive(4, "heater", -1),
        drive(5, "bath", 60),
        drive(6, "pump", 1),
        (7, "pause"),
        (8, "set", {"flux_kw_m2": 50}),
        (9, "take", {"now": True}),
        drive(10, "heater", 0, 2),
        drive(20, "heater", 20),
        (21, "stop"),
    ]
    found = trial(tmp_path, script=script, **TEST)
    refused = [reply.startswith("refused") for reply in found.replies]
    assert refused == [True] * 8 + [False, True, False]
    assert "from 0 to 46 V" in found.replies[0] and "must stay open" in found.replies[9]
    assert not times_on(found)


def test_a_cut_ends_the_test_and_no_order_undoes_it(tmp_path):
    late = [("heater-off", {}), ("continue", {}), ("drive", {"output": "heater", "value": 30})]
    found = trial(tmp_path, script=[drive(2, "heater", 40, 60), (15, late)], **TEST)
    assert all(reply.startswith("refused") for reply in found.replies[2:])
    assert max(times_on(found)) <= 16 and max(found.truth) < 40
    assert found.kinds("heaters-off")


@pytest.mark.parametrize("ending", [(40, "stop"), (8, "heater-off")], ids=["alone", "cut"])
def test_the_bath_is_set_back(tmp_path, ending):
    found = trial(tmp_path, script=[drive(2, "bath", 25), ending], **TEST)
    sent = [celsius for celsius in found.column("bath_set_c") if celsius is not None]
    assert sent[0] == 25 and sent[-1] == pytest.approx(found.truth[1]["t_tank_c"], abs=0.3)


def test_a_relay_is_closed_for_a_few_seconds_only(tmp_path):
    rig = rig_with(tmp_path, aux_heater={"drive": "relay"})
    script = [drive(2, "aux-heater", 220, 6), drive(3, "aux-heater", 220), (30, "stop")]
    found = trial(tmp_path, rig=rig, script=script, **TEST)
    assert "up to 5 s" in found.replies[0]
    assert 3 <= len(times_on(found, "aux_heater_v")) <= 5


def test_the_interlocks_judge_it(tmp_path):
    script = [drive(2, "heater", 46, 60), (40, "stop")]
    found = trial(tmp_path, script=script, faults=["heater-open@20"], **TEST)
    assert found.outcome.state == "tripped" and max(times_on(found)) < 30
