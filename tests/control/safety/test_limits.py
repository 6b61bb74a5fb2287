"""Each interlock just inside and just outside the condition that the manual gives for it."""

from unittest import mock

import pytest

from boiling.crisis import Crisis
from control.safety.proof import Proof
from tests.feed import AUX_METER, AUX_OHM, CALIBRATION, OFF, OHM, SPARE_INPUT, WALLS, Feed, ramp


@pytest.fixture(autouse=True)
def without_the_proof(monkeypatch):
    """Each case moves one reading alone, which the proof would find first."""
    monkeypatch.setattr(Proof, "judge", lambda *_: iter(()))


def steady(**readings):
    """They were so from the start, so nothing rises."""
    return {"usual": readings}


def limits(**keys):
    return {"tables": {"limits": keys}}


def after(seconds, before, then):
    return lambda second: before if second < seconds else then


NINE_K = {"tables": {"limits": {"max_superheat_k": 9}, "pool": None}}  # no hydrostatic head
HOT = limits(max_wall_c=50)
LOW = limits(max_pressure_kpa=770.2)  # R134a boils at 30.0 °C there
POOR = {"tables": LOW["tables"] | {"channels": {
    f"t_{role}_c": {"role": role, "accuracy_k": 2, "range_c": [-50, 200], **SPARE_INPUT}
    | {"input": f"Dev2/ai{n}"} for n, role in enumerate(("liquid", "vapour"), 3)
}}}  # fmt: skip
WATTMETER = steady(power_w=342.5) | {"tables": {"channels": {"voltage_v": None, "power_w": {
    "role": "power", "range_w": [0, 2000], "accuracy_pct_span": 0.5, "instrument": "voltmeter",
    "signal": "volts",
}}}}  # fmt: skip
AUX = {"tables": {"channels": AUX_METER}}
IDLE = steady(**OFF)
DRY = steady(volts=17.0, command=17.0, walls=29.0)  # 0.79 kW/m² over 9 K is 88 W/(m² K)
BY_HAND = {"by_hand": ["variac"]}
SMALL = {"tables": {"heater": {"max_power_w": 1000}}}
STAINLESS = {"surface": {"material": "stainless"}}  # up to 70 kW/m², which is 877 W
BLOCK = {"rig": "block-water", "fluid": "water", "pressures_kpa": None}

WIRE = BLOCK | {"rig": "wire-water", "surface": {"material": "platinum"}}
WIRE |= steady(volts=0.88, command=0.88, pool=100.0)  # 2 A, through 0.44 Ω


def volts_for(watts):
    return steady(volts=(watts * OHM) ** 0.5, command=(watts * OHM) ** 0.5)


def rod(kw_m2=400, **more):
    """A copper rod of 390 W/(m K) with its surface at 110 °C."""
    depths = enumerate((3, 8, 13, 18), 1)
    readings = {f"t_rod_{n}_c": 110 + kw_m2 * mm / 390 for n, mm in depths}
    return BLOCK | steady(**readings | {"pool": 100.0, "t_core_c": 150.0} | more)


# The feed's settings; what changes at second 0; the trip, or None; when, or for how long not.
CASES = {
    "quiet": ({}, {}, None, 60),
    "one wall rises fast": ({}, {"t_wall_3_c": ramp(25, 2.1)}, "fast-rise", 2),
    "it rises less fast": ({}, {"t_wall_3_c": ramp(25, 1.9)}, None, 20),
    "it falls fast": ({}, {"walls": ramp(25, -3)}, None, 5),
    "one low reading": ({}, {"t_wall_1_c": after(1, 10, 25)}, None, 9),
    "a bad reading hides no rise": (
        {}, {"t_wall_1_c": lambda s: [None, 25, 35][s]}, "fast-rise", 2),
    "a lost wall hides no other": (
        {}, {"t_wall_1_c": None, "t_wall_4_c": ramp(25, 2.1)}, "fast-rise", 2),
    "the wall is too hot": (HOT | steady(t_wall_2_c=50.1), {}, "wall-over-temperature", -5),
    "it is nearly": (HOT | steady(t_wall_2_c=49.9), {}, None, 9),
    "it will be in 8 s": (HOT, {"walls": ramp(25, 0.9)}, "wall-over-temperature", 20),
    "superheat": (NINE_K | STAINLESS, {"walls": ramp(25, 0.5)}, "dry-out", 10),
    "it froze while hot": (limits(max_superheat_k=9) | steady(t_wall_1_c=40.0), {}, None, 9),
    "it is back after a while": ({}, {"t_wall_1_c": after(5, None, 25)}, None, 9),
    "a closed pool's probe is not taken for dry": ({}, {"t_liquid_c": 35}, None, 15),
    "dry at low flux": (DRY, {"walls": ramp(29, 0.011)}, "dry-out", 35),
    "as warm, but not warming": (DRY, {"walls": ramp(29, 0.004)}, None, 90),
    "warming, but wet": (
        steady(volts=19.0, command=19.0, walls=29.0), {"walls": ramp(29, 0.011)}, None, 90),
    "warming by under 8 K": (
        steady(volts=14.0, command=14.0, walls=27.0), {"walls": ramp(27, 0.011)}, None, 90),
    "warming by over 8 K": (
        steady(volts=14.0, command=14.0, walls=28.1), {"walls": ramp(28.1, 0.011)}, "dry-out", 35),
    "warming, but not heated": (steady(**OFF | {"walls": 29}), {"walls": ramp(29, 0.1)}, None, 60),
    "pressure within 6.5 kPa": (steady(p_kpa=1243.6), {}, "over-pressure", -5),
    "pressure just below": (steady(p_kpa=1243.4), {}, None, 15),
    "pressure there in 10 s": (steady(p_kpa=1200), {"p_kpa": ramp(1200, 2)}, "over-pressure", 12),
    "pool at the limit's T_sat": (LOW | steady(t_vapour_c=29.85), {}, "over-pressure", -5),
    "pool just below": (LOW | steady(pool=29.75), {}, None, 15),
    "poor probes cost 0.5 K at most": (POOR | steady(pool=29.4), {}, None, 15),
    "pool there in 10 s": (LOW, {"pool": ramp(20, 0.075)}, "over-pressure", 121),
    "power over the rating": (SMALL | volts_for(1031), {}, "over-power", -5),
    "power just below": (SMALL | volts_for(1029), {}, None, 9),
    "power over the material's": (STAINLESS | volts_for(967), {}, "over-power", -5),
    "just below the material's": (STAINLESS | volts_for(963), {}, None, 9),
    "no coolant": ({}, {"t_condenser_in_c": 21.6}, "loss-of-cooling", 30),
    "a cold inlet": ({}, {"t_condenser_in_c": 16.4}, "loss-of-cooling", 30),
    "a small gap": ({}, {"t_condenser_in_c": 21.4}, None, 40),
    "no inlet reading": ({}, {"t_condenser_in_c": None}, None, 40),
    "the pool runs away": (
        {}, {"pool": ramp(20, 0.002), "too_warm_k": 4.1}, "loss-of-cooling", 235),
    "the auxiliary heater does it": (
        IDLE, {"pool": ramp(20, 0.002), "too_warm_k": 4.1, "aux_command": 99},
        "loss-of-cooling", 235),
    "it is less warm": ({}, {"pool": ramp(20, 0.002), "too_warm_k": 3.9}, None, 250),
    "it hardly warms": ({}, {"pool": ramp(20, 0.0009), "too_warm_k": 9}, None, 250),
    "it warms unheated": (IDLE, {"pool": ramp(20, 0.002), "too_warm_k": 9}, None, 250),
    "open": ({}, {"current_a": 0.29 * 100 / OHM}, "heater-open", 1),
    "not quite open": ({}, {"current_a": 0.31 * 100 / OHM}, None, 2),
    "too little current to tell": (steady(volts=9.5, command=9.5), {"current_a": 0.0}, None, 9),
    "just enough": (steady(volts=9.9, command=9.9), {"current_a": 0.0}, "heater-open", 1),
    "short": ({}, {"current_a": 1.5 * 100 / OHM + 0.34}, "heater-short", 1),
    "not quite short": ({}, {"current_a": 1.5 * 100 / OHM + 0.32}, None, 2),
    "short while off": (IDLE, {"current_a": 0.34}, "heater-short", 1),
    "the ammeter lags a fall": (
        {}, {"command": 50, "volts": 50, "current_a": after(4, 100 / OHM, 50 / OHM)}, None, 9),
    "the ammeter lags a rise": (
        steady(volts=20.0, command=20.0),
        {"command": 100, "volts": 100, "current_a": after(4, 20 / OHM, 100 / OHM)}, None, 9),
    "16 % too many volts": ({}, {"volts": 116}, "power-not-following", 3),
    "15 % too many": ({}, {"volts": 115.5}, None, 9),
    "26 % too few": ({}, {"volts": 73.5}, "power-not-following", 3),
    "25 % too few": ({}, {"volts": 74.5}, None, 9),
    "it stays on": ({}, {"command": None}, "power-not-following", 8),
    "off does not wait for it": (
        {}, {"command": None, "volts": ramp(100, -5)}, "power-not-following", 8),
    "a slow meter falls": (
        {}, {"command": 40, "volts": lambda s: max(40, 100 * 0.975**s)}, None, 40),
    "a slow meter rises": (
        {}, {"command": 200, "volts": lambda s: min(200, 100 * 1.022**s)}, None, 35),
    "it falls too slowly": (
        {}, {"command": 40, "volts": lambda s: 100 * 0.982**s}, "power-not-following", 8),
    "it rises too slowly": (
        {}, {"command": 200, "volts": lambda s: 100 * 1.015**s}, "power-not-following", 8),
    "it falls, and then jams": (
        {}, {"command": 40, "volts": lambda s: 100 * 0.95 ** min(s, 8)}, "power-not-following", 13),
    "9 % off its set-point": ({}, {"set_w": 342.5 / 0.91}, "power-not-following", 400),
    "8 % off it": ({}, {"set_w": 342.5 / 0.9195}, None, 410),
    "10 % off, by a transducer's error": (WATTMETER, {"set_w": 342.5 / 0.9}, None, 410),
    "by hand, too high": (BY_HAND, {"volts": 116}, "power-not-following", 300),
    "by hand, too low": (BY_HAND, {"volts": 73.5}, "power-not-following", 300),
    "by hand, high": (BY_HAND, {"volts": 115.5}, None, 310),
    "by hand, low": (BY_HAND, {"volts": 74.5}, None, 310),
    "by hand, off": (BY_HAND | IDLE, {}, None, 310),
    "the auxiliary heater is on": (AUX, {"aux_a": 0.4}, "stray-heat", 3),
    "its ammeter's zero error": (AUX, {"aux_a": 0.35}, None, 9),
    "it is meant to be on": (AUX, {"aux_a": 1.15 * 200 / AUX_OHM, "aux_command": 200}, None, 9),
    "it takes too much": (
        AUX, {"aux_a": 1.22 * 200 / AUX_OHM, "aux_command": 200}, "stray-heat", 3),
    "it stays on after its time": (
        AUX | steady(aux_a=3.0, aux_command=99), {"aux_command": None}, "stray-heat", 8),
    "a person turns it": (AUX | {"by_hand": ["aux_variac"]}, {"aux_a": 3.0}, None, 9),
    "its ammeter is lost": (AUX, {"aux_a": None}, "reading-lost", 15),
    "the walls are lost": ({}, {"walls": None}, "reading-lost", 15),
    "three walls are lost": ({}, dict.fromkeys(WALLS[:3]), None, 20),
    "the pool is lost": ({}, {"pool": None}, "reading-lost", 15),
    "a meter is lost": ({}, {"current_a": None}, "reading-lost", 15),
    "a typed meter is awaited": ({"by_hand": ["ammeter"]}, {"current_a": None}, None, 20),
    "a calibration's pressure is lost": (CALIBRATION, {"p_kpa": None}, "reading-lost", 15),
    "a calibration's pressure": (CALIBRATION, {"p_kpa": 1245}, "over-pressure", 0),
    "its probes are in the bath": (CALIBRATION | steady(pool=60, walls=60), {}, None, 20),
    "a variac fails": ({}, {"failures": {"aux_variac": "no answer"}}, "output-failed", 15),
    "the test heater's fails": ({}, {"failures": {"variac": "no answer"}}, "output-failed", 15),
    "the bath fails": ({}, {"failures": {"bath": "no answer"}}, "output-failed", 120),
    "a block's meter is lost": (rod(), {"volts": None}, "reading-lost", 15),
    "a wire heats up before it is calibrated": (WIRE, {"current_a": 2 / 1.51}, "dry-out", 1),
    "its resistance was only misstated": (WIRE, {"current_a": 2 / 1.45}, None, 9),
    "a quiet block": (rod(), {}, None, 40),
    "its core": (rod(t_core_c=300.1), {}, "core-over-temperature", -5),
    "its core nearly": (rod(t_core_c=299.9), {}, None, 15),
    "its core in 20 s": (
        rod(t_core_c=270), {"t_core_c": ramp(270, 0.8)}, "core-over-temperature", 18),
    "its rod": (rod(), {"t_rod_2_c": 110}, "rod-misfit", 30),
    "its rod, unheated": (rod(volts=0.0, command=None), {"t_rod_2_c": 110}, None, 40),
    "a probe out of the liquid": (rod(), {"pool": 110.2}, "dry-out", 10),
    "a probe in it": (rod(), {"pool": 109.8}, None, 15),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_what_trips_and_when(tmp_path, case):
    settings, changes, name, second = CASES[case]
    feed = Feed(tmp_path, **settings)
    found = feed.first_trip(second + 30 if name else second, changes)
    assert (found and (found[1].name, found[0])) == (name and (name, second)), found
    assert feed.alarms == []


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("one wall rises fast", "the wall rose 2.10 K/s to 29.2 °C; the limit is 2 K/s"),
        ("the wall is too hot", "the wall is at 50.1 °C; the limit is 50 °C"),
        ("pressure there in 10 s", "the pressure is 1224 kPa and rising; the limit is 1250 kPa"),
        ("pressure within 6.5 kPa", "the pressure is 1244 kPa; the limit is 1250 kPa"),
        ("it stays on", "the heater takes 342 W while it is switched off"),
        ("a meter is lost", "no good reading of the heater's power for 15 s: unplugged"),
        ("its core in 20 s", "is at 284 °C, and its stored heat would add 16 K; the limit is 300"),
        ("its core", "the block's core is at 300 °C; the limit is 300 °C"),
    ],
)
def test_a_trip_gives_its_numbers(tmp_path, case, words):
    settings, changes, _, second = CASES[case]
    assert words in Feed(tmp_path, **settings).first_trip(second, changes)[1].text


@pytest.mark.parametrize(("fell", "name"), [(True, "boiling-crisis"), (False, "fast-rise")])
def test_a_crisis_trips_unless_the_protocol_expects_it(tmp_path, fell, name):
    feed, crisis = Feed(tmp_path), mock.Mock(Crisis, flux=310.0, flux_fell=fell)
    assert feed.judge(crisis=crisis).name == name


@pytest.mark.parametrize(
    ("unanswered_s", "readings", "trips"),
    [(601, {}, True), (599, {}, False), (601, OFF, False), (601, OFF | {"aux_command": 9}, True)],
)
def test_an_operator_may_not_leave_a_heater_on(tmp_path, unanswered_s, readings, trips):
    feed = Feed(tmp_path, **BY_HAND)
    with mock.patch.object(feed.hands.questions, "unanswered_s", return_value=unanswered_s):
        trip = feed.judge(**readings)
    assert (trip and trip.name) == ("operator-absent" if trips else None)


def test_the_margins_say_how_near_each_limit_is(tmp_path):
    feed = Feed(tmp_path, usual={"t_wall_2_c": 43.0})
    assert feed.interlocks.margins() == []
    feed.first_trip(2, {"t_wall_3_c": ramp(25, 1.5)})
    margins = feed.interlocks.margins()
    assert {margin.action for margin in margins} == {"trip"}
    assert {margin.name: margin.used for margin in margins} == pytest.approx(
        {
            "max_wall_c": 23 / 115,
            "max_wall_rise_k_s": 0.75,
            "max_superheat_k": 22.93 / 70,
            "max_pressure_kpa": 571.7 / 1250,
            "max_pool_c": 1 - (47.91 - 20) / 40,  # R134a boils at 47.91 °C at 1250 kPa
            "max_power_w": 342.5 / (1.1 * 120 * 12.535),
            "max_coolant_gap_k": 0,
        },
        abs=0.001,
    )
    feed.judge(walls=None, t_wall_2_c=None, p_kpa=None)
    lost = [margin.name for margin in feed.interlocks.margins() if margin.state == "lost"]
    assert lost == ["max_wall_c", "max_wall_rise_k_s", "max_superheat_k", "max_pressure_kpa"]


def test_a_cores_margin_counts_from_the_pool(tmp_path):
    feed = Feed(tmp_path, **rod())
    feed.judge()
    assert feed.margin("max_core_c").used == pytest.approx(50 / 200)


def test_a_shutdown_by_hand_is_left_to_confirm_the_heaters_itself(tmp_path):
    feed = Feed(tmp_path, **BY_HAND)
    with mock.patch.object(feed.hands.questions, "unanswered_s", return_value=601):
        feed.hazards(310, {"command": 100.0})
    assert feed.alarms == []


def test_an_open_pool_shows_no_coolant_limit(tmp_path):
    feed = Feed(tmp_path, **rod())
    feed.judge()
    assert "max_coolant_gap_k" not in [margin.name for margin in feed.interlocks.margins()]
