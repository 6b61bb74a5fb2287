"""Failed sensors, air and sags, as they show in the points."""

import pytest

import configs
from control.quality import isothermal_check
from daq.config_file import read_toml
from daq.rig import load_rig, locate_rig
from tests.support import rig_with, write_toml
from tests.trial import trial

pytestmark = pytest.mark.xdist_group("thermocouples")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return trial(tmp_path_factory.mktemp("clean"))


@pytest.mark.parametrize("fault", ["open", "stuck", "loose"])
def test_one_failed_wall_thermocouple_is_dropped_with_a_flag(tmp_path, clean, fault):
    found = trial(tmp_path / "faulty", faults=[f"thermocouple-{fault}@200"])
    (dropped,) = found.kinds("dropped")
    assert dropped.data["channel"] == "t_wall_1_c" and fault in dropped.text
    assert {point.flags for point in found.points} == {("dropped-thermocouple",)}
    expected = [point.h_kw_m2k for point in clean.points]
    assert [point.h_kw_m2k for point in found.points] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("fault", ["stuck", "loose"])
def test_one_of_many_is_dropped_too(tmp_path, fault):
    rig = read_toml(configs.shipped("rigs")["eesc-8tc"])
    for channel in rig["channels"].values():
        channel["role"] = channel["role"].removesuffix("-axial")
    path = write_toml(tmp_path / "rig.toml", rig)
    found = trial(tmp_path, rig=path, faults=[f"thermocouple-{fault}@200"])
    assert [event.data["channel"] for event in found.kinds("dropped")] == ["t_wall_1_c"]


def test_a_thermocouple_that_freezes_at_steady_state_is_suspected(tmp_path):
    found = trial(
        tmp_path,
        faults=["thermocouple-stuck@1000"],
        heat_fluxes_kw_m2=[30],
        soak_s=600,
        steady_state={"window_s": 600},
    )
    assert found.points[0].flags == ("suspect-thermocouple",)


def test_a_third_loose_thermocouple_is_not_dropped_but_still_flags(tmp_path):
    faults = [f"thermocouple-loose:t_wall_{n}_c@{300 + 40 * n}" for n in (1, 2, 3)]
    found = trial(tmp_path, faults=faults)
    assert [event.data["channel"] for event in found.kinds("dropped")] == [
        "t_wall_1_c",
        "t_wall_2_c",
    ]
    assert "t_wall_3_c" in [event.data["channel"] for event in found.kinds("suspect")]
    assert all("suspect-thermocouple" in point.flags for point in found.points)


@pytest.mark.parametrize("fault", ["stuck", "loose"])
def test_of_two_thermocouples_that_disagree_neither_is_dropped(tmp_path, fault):
    path = rig_with(tmp_path, channels={"t_wall_3_c": None, "t_wall_4_c": None})
    found = trial(tmp_path, rig=path, faults=[f"thermocouple-{fault}@250"])
    assert {point.flags for point in found.points} == {("suspect-thermocouple",)}


@pytest.mark.parametrize("walls", [1, 4])
def test_when_every_wall_thermocouple_sticks_the_heater_gives_it_away(tmp_path, walls):
    names = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
    found = trial(
        tmp_path,
        rig=rig_with(tmp_path, channels=dict.fromkeys(names[walls:])),
        faults=[f"thermocouple-stuck:{name}@260" for name in names[:walls]],
        steady_state={"window_s": 20, "average_s": 5},
        soak_s=160,
        heat_fluxes_kw_m2=[6, 3, 1.5],  # steps so small that the flux need not wait for the bath
    )
    assert found.kinds("trip")[0].data["name"] == "reading-lost"
    assert [bool(point.flags) for point in found.points[:2]] == [False, True]
    assert all(point.flags for point in found.points[1:])


@pytest.mark.parametrize(
    "fault", ["air-leak@0", "thermocouple-loose:t_liquid_c@0", "thermocouple-open:t_vapour_c@0"]
)
def test_no_point_is_taken_without_proof_of_saturation(tmp_path, fault):
    found = trial(
        tmp_path,
        faults=[fault],
        pressures_kpa=[700],
        heat_fluxes_kw_m2=[20],
        steady_state={"timeout_s": 600},
    )
    assert (found.outcome.state, found.points) == ("stopped", [])
    assert bool(found.kinds("air")) == fault.startswith("air")
    assert found.kinds("skipped")


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("after_s", [2, 60])
def test_a_sag_is_not_chased_so_the_flux_never_overshoots(tmp_path, clean, step, after_s):
    began_s = clean.kinds("step")[2 + step].elapsed_s
    found = trial(tmp_path / "sag", faults=[f"mains-sag@{began_s + after_s}"])
    assert found.highest_supplied_flux() < 30 * 1.03
    assert [point.step for point in found.points if "supply-dip" in point.flags] == [step]


def test_a_sag_during_the_ramp_gives_no_overshoot_either(tmp_path, clean):
    began_s = clean.kinds("step")[2].elapsed_s
    found = trial(tmp_path / "sag", faults=[f"mains-sag@{began_s + 100}"])
    assert found.highest_supplied_flux() < 30 * 1.03


def test_a_brief_meter_time_out_is_ridden_through_and_stored_as_bad(tmp_path):
    found = trial(tmp_path, faults=["meter-timeout@450"])
    assert found.column("voltage_v", 452, 456) == [None] * 5
    assert [point.flags for point in found.points] == [()] * 3


def test_a_thermocouple_that_fails_the_isothermal_check_flags_the_points(tmp_path):
    def miscalibrated(simulator):
        simulator.sensors["t_wall_2_c"].offset = -0.6

    found = trial(tmp_path, each=miscalibrated)
    assert found.kinds("isothermal-check")[0].data["outliers"] == ["t_wall_2_c"]
    assert all(point.flags for point in found.points)


def test_the_isothermal_check_blames_no_sensor_for_a_warm_tube(tmp_path):
    rig = load_rig(locate_rig("eesc", tmp_path))
    readings = dict.fromkeys(rig.named("wall"), 25.0) | dict.fromkeys(
        rig.named("liquid", "vapour"), 22.0
    )
    found = isothermal_check(rig, readings)
    assert (found.ok, found.outliers) == (None, [])


def test_too_few_thermocouples_are_told_from_ones_without_a_reading():
    chip, tube = (load_rig(configs.FOLDER / "rigs" / f"{n}.toml") for n in ("chip-fc72", "eesc"))
    assert "has only 2" in isothermal_check(chip, dict.fromkeys(chip.channels, 20.0)).text
    assert "has no reading" in isothermal_check(tube, {"t_wall_1_c": 20.0}).text
