"""A block with no power meter, whose own heat must show what its supply does.

400 kW/m² through its 1 cm² is 40 W. Its doubt is 6.5 W: 2 % of 300 W, and the rod's zero error.
"""

import pytest

import configs
from daq.config_file import read_toml
from tests.feed import Feed, ramp
from tests.support import write_toml


def rod(kw_m2):
    """A copper rod of 390 W/(m K) with its surface at 110 °C."""
    depths = enumerate((3, 8, 13, 18), 1)
    return {f"t_rod_{n}_c": 110 + kw_m2 * mm / 390 for n, mm in depths}


def watts(power_w):
    return {"command": (power_w * 48) ** 0.5}


def block(folder, usual):
    tables = read_toml(configs.shipped("rigs")["block-water"])
    del tables["channels"]["voltage_v"], tables["channels"]["current_a"]
    rig = write_toml(folder / "rig.toml", tables)
    usual = {"pool": 100.0, "t_core_c": 150.0} | usual
    return Feed(folder, usual=usual, rig=rig, fluid="water", pressures_kpa=None)


COOLING, WARMING = {"t_core_c": ramp(150, -0.1)}, {"t_core_c": ramp(150, 0.05)}


def fading(kw_m2):
    """Once the core's trend is known: the flux falls at second 40, and the core cools."""
    return {key: lambda s, k=key: rod(400 if s < 40 else kw_m2)[k] for key in rod(0)} | COOLING


HELD, COLD = rod(400) | watts(50), rod(0) | {"command": None}


@pytest.mark.parametrize(
    ("usual", "changes", "words", "seconds"),
    [
        (rod(400) | watts(22), {}, "and does not cool, while 22 W is commanded", (55, 55)),
        (rod(400) | watts(23), {}, None, None),
        (rod(400) | watts(22), COOLING, None, None),
        (rod(400) | watts(22), {"t_core_c": ramp(150, -0.01)}, None, None),
        (HELD, watts(10), "while 10 W is commanded", (123, 125)),  # the cartridges hold heat
        (COLD, WARMING, "gives 0 W and does not cool", (65, 65)),
        (COLD | watts(1), WARMING, None, None),
        (COLD | {"t_core_c": 90.0}, {"t_core_c": ramp(90, 0.1)}, None, None),
        (COLD, {}, None, None),
        (HELD, fading(120), "has fallen from 40 W to 12 W", (80, 90)),
        (HELD, fading(150), None, None),
        (HELD, fading(120) | {"command": lambda s: 48.99 if s < 40 else 48.0}, None, None),
        (HELD, rod(120), None, None),
        (HELD, dict.fromkeys(rod(0)), "no good reading", (15, 15)),
    ],
)
def test_a_supply_that_is_stuck_on_or_dead_trips(tmp_path, usual, changes, words, seconds):
    found = block(tmp_path, usual).first_trip(130, changes)
    if words is None:
        assert found is None
    else:
        assert words in found[1].text and seconds[0] <= found[0] <= seconds[1], found


@pytest.mark.parametrize(
    ("changes", "stays"),
    [(rod(70), True), (rod(60), False), (rod(400) | COOLING, False), (rod(0) | WARMING, True)],
)
def test_a_run_does_not_leave_a_block_that_does_not_cool(tmp_path, changes, stays):
    feed = block(tmp_path, {"command": None})
    hazards = feed.hazards(100, {"pool": 30.0} | changes)
    alarms = [event.text for _, event in feed.events]
    if stays:
        assert "with its heater off" in hazards[50].text and not hazards[50].grave
        assert hazards[-1].grave and "stray-heat: the block's core stays at" in alarms[0]
    else:
        assert (hazards[-1], alarms) == (None, [])
