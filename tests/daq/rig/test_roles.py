"""RTD inputs, relays and current drive, from the rig file to the driver."""

import pytest

from daq.acquire import Converter, encoder
from daq.config_file import ConfigError
from daq.rig import Rig, build_instruments
from drivers.heating import supply
from drivers.roles import HeaterLimits, Relay, Wiring
from drivers.settings import Section
from drivers.unwired import Unwired

HEATER = {"instrument": "box", "resistance_ohm": 2, "max_voltage_v": 20, "max_power_w": 200}


def rig_with(channel, box=None, **tables):
    return Rig(
        name="test",
        tube={"outer_diameter_mm": 19, "heated_length_mm": 210, "wall_mm": 3.1},
        materials={"copper": {"max_flux_kw_m2": 120}},
        instruments={"box": box or {"driver": "none"}},
        channels={"x": {"instrument": "box", **channel}},
        **tables,
    )


@pytest.mark.parametrize("r0", [100, 1000])
@pytest.mark.parametrize(
    ("celsius", "pt100_ohm"),  # the table of IEC 60751
    [(-200, 18.52), (-100, 60.26), (0, 100.0), (100, 138.51), (400, 247.09), (850, 390.48)],
)
def test_an_rtd_follows_the_standards_table(celsius, pt100_ohm, r0):
    rig = rig_with({"role": "liquid", "signal": "rtd", "rtd_ohm": r0, "range_c": [-200, 850]})
    ohm = pt100_ohm * r0 / 100
    assert Converter(rig).convert(0, 0, [ohm]).values[0] == pytest.approx(celsius, abs=0.015)
    assert encoder(rig.channels["x"], (0, 1), 20)(celsius) == pytest.approx(ohm, abs=r0 * 6e-5)


@pytest.mark.parametrize(("ohm", "cause"), [(0.3, "under range"), (9.9e37, "over range")])
def test_a_shorted_or_open_rtd_is_no_number(ohm, cause):
    sample = Converter(rig_with({"role": "liquid", "signal": "rtd"})).convert(0, 0, [ohm])
    assert (sample.values, sample.faults) == ([None], {"x": cause})


def test_a_driver_is_not_asked_for_what_it_cannot_do():
    bath = {"driver": "julabo", "port": "loop://"}
    with pytest.raises(ConfigError, match="cannot read the resistance of x"):
        build_instruments(rig_with({"role": "liquid", "signal": "rtd"}, bath))
    rig = rig_with({"role": "liquid"}, heater=HEATER | {"instrument": "hand", "drive": "current"})
    rig.instruments["hand"] = {"driver": "hand-variac"}
    with pytest.raises(ConfigError, match='to have drive = "voltage"'):
        build_instruments(rig)


def test_current_drive_commands_amps():
    class Source(Unwired):
        def set_current(self, amps):
            self.amps = amps

    limits = rig_with({"role": "liquid"}, heater=HEATER | {"drive": "current"}).heater.limits
    source = Source(Section(), Wiring("box", heater=limits))
    supply(source, 7.0)
    assert source.amps == 3.5


def test_a_relay_closes_only_for_a_positive_command():
    states = []

    class Contact(Relay):
        open = close = None

        def switch(self, on):
            states.append(on)

    relay = Contact(Section(), Wiring("box", heater=HeaterLimits(230, 5, 50, "relay")))
    relay.arm()
    for volts in (230, 0, float("nan"), 230):
        supply(relay, volts)
    relay.off()
    assert states == [False, True, False, False, True, False]
