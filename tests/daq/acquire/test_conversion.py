import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.acquire import Converter, encoder
from daq.rig import Rig
from drivers.roles import Bad

VOLTS = {"role": "pressure", "signal": "volts", "range_kpa": [0, 1300]}
LOOP = VOLTS | {"signal": "milliamps"}
GAUGE = {"gauge": True, "atmosphere_kpa": 92.0}
EMF = {"role": "wall", "signal": "emf", "range_c": [-100, 350]}
JUNCTION = {"role": "cold-junction"}


def rig_with(**channels):
    return Rig(
        name="test",
        tube={"outer_diameter_mm": 19, "heated_length_mm": 210, "wall_mm": 3.1},
        materials={"copper": {"max_flux_kw_m2": 120}},
        instruments={"board": {"driver": "none"}},
        channels={name: {"instrument": "board", **keys} for name, keys in channels.items()},
    )


def convert(keys, raw):
    return Converter(rig_with(x=keys)).convert(0, 0, [raw])


@pytest.mark.parametrize(
    ("keys", "raw", "value"),
    [
        (VOLTS, 2.5, 325),
        (VOLTS | {"signal_range_v": [0.5, 4.5]}, 2.5, 650),
        (LOOP, 0.004, 0),
        (LOOP, 0.012, 650),
        (LOOP | {"shunt_ohm": 250}, 5.0, 1300),
        (VOLTS | GAUGE | {"range_kpa": [-100, 900]}, 1.0, 92),
        (GAUGE | {"role": "pressure", "range_kpa": [0, 1000]}, 300.0, 392),
        (VOLTS | {"calibration": [2, 1.01]}, 5.0, 658.5),
        (VOLTS | {"calibration": [2, 1, 1e-5]}, 5.0, 656.225),
        ({"role": "wall", "calibration": [0.208473, 0.996951]}, 20.0, 20.147493),
    ],
)
def test_scaling_and_calibration(keys, raw, value):
    sample = convert(keys, raw)
    assert (sample.values, sample.raw) == ([pytest.approx(value, abs=1e-9)], [raw])


# NIST Monograph 175, in mV against 0 °C. One count of the tables is 0.03 K or less.
NIST_MV = {
    "T": {-50: -1.819, 25: 0.992, 100: 4.279, 200: 9.288},
    "K": {-50: -1.889, 25: 1.000, 100: 4.096, 200: 8.138},
    "J": {-50: -2.431, 25: 1.277, 100: 5.269, 200: 10.779},
}


@pytest.mark.parametrize("celsius", [-50, 100, 200])
@pytest.mark.parametrize("letter", NIST_MV)
def test_raw_emf_against_the_nist_tables(letter, celsius):
    table, keys = NIST_MV[letter], EMF | {"thermocouple_type": letter}
    iced = convert(keys | {"cold_junction_c": 0}, table[celsius] / 1e3)
    rig = rig_with(x=keys | {"cold_junction": "block"}, block=JUNCTION)
    warm = Converter(rig).convert(0, 0, [(table[celsius] - table[25]) / 1e3, 25.0])
    assert [iced.values[0], warm.values[0]] == pytest.approx([celsius] * 2, abs=0.03)


def test_the_cold_junction_is_calibrated_before_it_is_used():
    block = JUNCTION | {"calibration": [0.6, 1, 1 / 1440]}
    rig = rig_with(x=EMF | {"cold_junction": "block"}, block=block)
    assert Converter(rig).convert(0, 0, [0.0, 24.0]).values == pytest.approx([25, 25], abs=1e-3)


def test_a_lost_cold_junction_takes_its_thermocouples_with_it():
    rig = rig_with(x=EMF | {"cold_junction": "block"}, block=JUNCTION)
    sample = Converter(rig).convert(0, 0, [0.001, Bad("timeout")])
    assert (sample.values, sample.raw) == ([None, None], [0.001, None])
    assert sample.faults == {"x": "no cold-junction reading", "block": "timeout"}


@pytest.mark.parametrize(
    ("keys", "raw", "cause"),
    [
        (LOOP, 0.0035, "broken current loop"),
        (LOOP, 0.021, "over range"),
        (VOLTS, -0.5, "under range"),
        (VOLTS, math.nan, "not a number"),
        (VOLTS, math.inf, "over range"),
        ({"role": "wall"}, 9.9e37, "over range"),
        (EMF | {"cold_junction_c": 0}, 0.019, "over range"),
        (EMF | {"cold_junction_c": 0}, 0.05, "EMF outside the thermocouple's table"),
    ],
)
def test_a_bad_reading_is_never_a_number(keys, raw, cause):
    sample = convert(keys, raw)
    assert (sample.values, sample.faults) == ([None], {"x": cause})
    assert sample.raw == [raw if math.isfinite(raw) else None]


@given(
    st.sampled_from([VOLTS, LOOP | GAUGE | {"shunt_ohm": 249}, EMF | {"cold_junction_c": 23}]),
    st.sampled_from([(0.0, 1.0), (0.3, 0.99), (0.3, 0.99, 2e-5)]),
    st.floats(100, 300),
)
def test_the_simulated_rigs_signals_convert_back(keys, coefficients, value):
    keys = keys | {"calibration": coefficients}
    encode = encoder(rig_with(x=keys).channels["x"], coefficients, 23.0)
    raw = encode(value) if callable(encode) else encode[0] + encode[1] * value
    assert convert(keys, raw).values == [pytest.approx(value, abs=1e-4)]
