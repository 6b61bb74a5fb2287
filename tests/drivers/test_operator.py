import pytest
from hypothesis import given
from hypothesis import strategies as st

from boiling.errors import InputError
from daq.acquire import HandStation, Outputs, ThreadedStation
from daq.rig import build_instruments
from drivers.desk import Desk
from drivers.questions import Questions
from drivers.roles import Bad, Wiring
from tests.bench import small_rig

BY_HAND = {
    "board": {"driver": "none"},
    "voltmeter": {"driver": "hand-meter"},
    "ammeter": {"driver": "hand-meter"},
    "supply": {"driver": "hand-variac", "label": "variac"},
    "bath": {"driver": "hand-bath"},
}


class Lab:
    """A hand-worked rig, on a clock that the test moves."""

    def __init__(self, volts=None):
        rig, self.questions, self.now = small_rig(**BY_HAND), Questions(), 0.0
        self.questions.clock = lambda: self.now
        drivers = {n: d for n, d in build_instruments(rig, self.questions).items() if d.manual}
        nothing = ThreadedStation(rig, {}, self.questions, outputs=True)
        self.station = HandStation(rig, nothing, drivers, outputs=True)
        if volts:
            self.station.apply(Outputs(volts))
            self.type("")

    def meters(self):
        return self.station.read()[0][1:]

    def asked(self):
        self.station.read()
        return [prompt.text for prompt in self.questions.pending()]

    def type(self, *lines):
        for line in lines:
            self.station.read()
            self.questions.answer(line)


def test_the_meters_are_asked_for_once_the_variac_is_set():
    lab = Lab()
    for _ in range(3):
        lab.station.apply(Outputs(146.04, None, 12.34))
    assert lab.asked() == ["Turn the variac to 146 V.", "Set the bath to 12.3 °C."]
    lab.type("", "12,3")
    assert lab.asked() == [
        "Type the reading of the voltmeter, in V.",
        "Type the reading of the ammeter, in A.",
    ]
    lab.type("145,8 V", " 5.01a")
    lab.station.apply(Outputs(146.04, None, 12.31))
    assert (lab.meters(), lab.asked()) == ([145.8, 5.01], [])
    assert [text for _, text in lab.questions.take_answers()] == ["", "12,3", "145,8 V", " 5.01a"]


def test_a_new_setting_outdates_what_was_typed_and_what_was_being_asked():
    lab = Lab(146)
    lab.type("146")
    lab.station.apply(Outputs(100))
    assert lab.asked() == ["Turn the variac to 100 V."]
    assert lab.meters() == [Bad("waiting for the operator to read it")] * 2


def test_a_typed_reading_ages_is_asked_for_again_and_goes_stale():
    lab = Lab(146)
    lab.type("146", "5")
    lab.now = 899
    assert (lab.asked(), lab.station.read()[1]["ammeter"]) == ([], 899)
    lab.now = 901
    assert (len(lab.asked()), lab.meters()) == (2, [146, 5])
    lab.now = 1801
    assert all("stale" in reading.cause for reading in lab.meters())


def test_the_meters_of_a_heater_that_is_off_are_read_once():
    lab = Lab()
    lab.station.arm()
    lab.type("", "0", "0")
    lab.now = lab.questions.fresh_after = 5000
    assert (lab.meters(), lab.asked()) == ([0, 0], [])


def test_new_volts_are_never_multiplied_by_old_amps():
    lab = Lab(146)
    lab.type("146", "5")
    lab.now = 901
    lab.type("144")
    assert lab.meters() == [144, Bad("waiting for the operator to read it")]
    lab.type("4.93")
    assert (lab.meters(), lab.asked()) == ([144, 4.93], [])


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        *((text, "type a number") for text in ("", "abc", "nan", "1e2", "1,4,6", "146 mV", "1 46")),
        ("1460", "outside this meter's range"),
        ("-146", "outside this meter's range"),
        ("14,6", "about 146 V was expected"),
        ("164", "about 146 V was expected"),
    ],
)
def test_an_implausible_reading_is_refused_and_asked_for_again(text, refusal):
    lab = Lab(146)
    with pytest.raises(InputError, match=refusal):
        lab.type(text)
    assert "voltmeter" in lab.asked()[0]
    assert isinstance(lab.meters()[0], Bad)


def test_a_true_surprise_gets_in_when_typed_twice():
    lab = Lab(146)
    lab.type("146")
    with pytest.raises(InputError, match="about 5 A"):
        lab.type("0")
    lab.type("0,0")
    assert lab.meters() == [146, 0]


def test_once_the_resistance_is_known_a_slip_of_one_digit_is_queried():
    lab = Lab(150)
    lab.type("150", "5")
    lab.station.apply(Outputs(120))
    lab.type("", "120")
    with pytest.raises(InputError, match="about 4 A"):
        lab.type("4.2")


@pytest.mark.parametrize("text", ["no", "64", "wait"])
def test_a_setting_is_not_confirmed_by_anything_else(text):
    lab = Lab()
    lab.station.apply(Outputs(146))
    with pytest.raises(InputError):
        lab.type(text)
    assert lab.asked() == ["Turn the variac to 146 V."]


def test_the_variac_is_never_asked_to_pass_its_limit():
    lab = Lab()
    lab.station.apply(Outputs(260))
    assert lab.asked() == ["Turn the variac to 220 V."]


def test_switching_off_comes_first_and_yields_to_nothing_but_the_word():
    lab = Lab(146)
    lab.station.apply(Outputs(146, None, 5.0))
    lab.station.heaters_off()
    lab.station.apply(Outputs(50))
    first = lab.questions.pending()[0]
    assert first.urgent
    assert first.text.startswith("SWITCH OFF THE VARIAC NOW")
    with pytest.raises(InputError, match='type "off"'):
        lab.type("")
    lab.type("OFF")
    lab.station.heaters_off()
    assert not any(prompt.urgent for prompt in lab.questions.pending())


@given(st.text("0123456789.,-+ eV−٣\0\n", max_size=12) | st.floats(130, 160).map("{:.1f}".format))
def test_any_text_gives_a_plausible_reading_or_a_refusal(text):
    lab = Lab(146)
    try:
        lab.type(text)
    except InputError:
        assert isinstance(lab.meters()[0], Bad)
    else:
        assert lab.meters()[0] == pytest.approx(146, abs=8)


def test_a_plug_in_still_asks_through_the_released_names():
    wiring = Wiring("pump", desk=Desk())
    wiring.desk.ask("pump", "Open the valve.", lambda text: None)
    assert [prompt.text for prompt in wiring.desk.pending()] == ["Open the valve."]
