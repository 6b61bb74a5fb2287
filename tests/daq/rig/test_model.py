"""The parts that are built from a rig's tables."""

import math

import pytest

from daq.config_file import read_toml
from daq.rig import Rig, locate_rig
from tests.bench import small_rig
from tests.support import write_campaign, write_toml


@pytest.mark.parametrize("deep", [False, True])
def test_parts_are_built_once_and_a_changed_copy_builds_its_own(deep):
    rig = small_rig()
    assert rig.section is rig.section
    assert rig.power is rig.power
    tube = rig.tube.model_copy(update={"outer_diameter_mm": 40.0, "heated_length_mm": 250.0})
    walls = {name: rig.channels[name] for name in rig.named("wall")}
    copy = rig.model_copy(update={"tube": tube, "channels": walls}, deep=deep)
    assert copy.section.area_m2 == pytest.approx(math.pi * 0.04 * 0.25)
    assert (bool(rig.power), bool(copy.power)) == (True, False)


def test_built_parts_are_neither_stored_nor_compared():
    rig = small_rig()
    stored = rig.model_dump_json()
    assert rig.section.sensors
    assert rig.model_dump_json() == stored
    assert Rig.model_validate_json(stored) == rig


@pytest.mark.parametrize(("heater", "ammeter"), [(True, False), (True, True), (False, False)])
def test_check_recommends_an_ammeter_for_an_auxiliary_heater(tmp_path, cli, heater, ammeter):
    tables = read_toml(locate_rig("eesc", tmp_path))
    if ammeter:
        channels = tables["channels"]
        current = next(each for each in channels.values() if each["role"] == "current")
        tables["instruments"]["second"] = {"driver": "none"}
        channels["aux_a"] = current | {"role": "aux-current", "instrument": "second"}
    if not heater:
        del tables["instruments"][tables.pop("aux_heater")["instrument"]]
    campaign = write_campaign(tmp_path, rig=write_toml(tmp_path / "rig.toml", tables))
    warnings = cli("check", campaign, "--simulate", "--json").json()["warnings"]
    assert any("aux-current" in each for each in warnings) == (heater and not ammeter)
