import datetime
import math
import shutil

import pytest

import boilrig
from boiling.errors import InputError
from control.campaign import experiment_for, load_setup
from control.run import resume_run, start_run
from daq.config_file import ConfigError
from daq.specimen import mount, refinish
from daq.store.library import read_entry
from daq.store.reader import Run
from drivers.sim.faults import parse_fault

SPECIMEN = 'name = "Cu-1"\nmaterial = "copper"\nfinish = "sanded"\nra_um = 0.5\nage_h = 2\n'
CAMPAIGN = """rig = "eesc"
fluid = "R134a"
[protocol]
saturation_temperatures_c = [20]
heat_fluxes_kw_m2 = [60, 40]
[surface]
specimen = "specimens/cu.toml"
"""


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab/specimens").mkdir(parents=True)
    (tmp_path / "lab/specimens/cu.toml").write_text(SPECIMEN)
    (tmp_path / "lab/campaign.toml").write_text(CAMPAIGN)
    return tmp_path / "lab"


def boil(setup, folder, **options):
    start_run(setup, folder, boilrig.Simulation(math.inf), duration_s=1300, **options)
    return read_entry(folder)


def test_hours_carry_from_run_to_run_even_outside_the_lab_and_with_one_setup(lab):
    setup = load_setup(lab / "campaign.toml", simulate=True)
    first = boil(setup, lab.parent / "elsewhere", operator=" Zoë  Müller ")
    second = boil(setup, lab / "runs/second")
    assert (first.specimen, first.operator, first.finish) == ("Cu-1", "Zoë Müller", "sanded")
    assert (first.ra_um, first.age_h, second.operator) == (0.5, 2, "")
    assert first.boiled_h > 0.05
    assert second.age_h == pytest.approx(2 + first.boiled_h, abs=1e-3)
    assert load_setup(lab / "campaign.toml", simulate=False).campaign.surface.age_h == 2
    assert experiment_for(setup).lab.specimen == "Cu-1"


@pytest.mark.parametrize("line", ["age_h = 0", 'Material = "copper"', 'ra_traces = ["a.csv"]'])
def test_a_key_that_both_give_is_refused(lab, line):
    (lab / "campaign.toml").write_text(CAMPAIGN + line)
    with pytest.raises(ConfigError) as caught:
        load_setup(lab / "campaign.toml", simulate=True)
    assert [key for key, _ in caught.value.problems] == [f"surface.{line.split()[0].lower()}"]


def test_the_campaign_may_give_what_the_specimen_does_not(lab):
    (lab / "campaign.toml").write_text(CAMPAIGN + "critical_flux_kw_m2 = 400")
    assert load_setup(lab / "campaign.toml", simulate=True).critical_flux_kw_m2(400) == 400


@pytest.mark.parametrize("text", ["", SPECIMEN.replace("copper", "wood")])
def test_a_fault_in_the_specimen_is_put_at_its_key(lab, text):
    (lab / "specimens/cu.toml").write_text(text)
    with pytest.raises(ConfigError) as caught:
        load_setup(lab / "campaign.toml", simulate=True)
    assert [key for key, _ in caught.value.problems] == ["surface.specimen"]


def test_a_setup_from_before_a_refinishing_is_refused(lab):
    setup = load_setup(lab / "campaign.toml", simulate=True)
    refinish(lab / "specimens/cu.toml", "polished", 0.1, datetime.date(2024, 1, 1))
    with pytest.raises(InputError, match=r"cu\.toml"):
        boil(setup, lab / "run")
    assert not (lab / "run").exists()


@pytest.mark.parametrize("meanwhile", ["nothing", "another run", "refinished", "deleted"])
def test_a_resume_keeps_its_record_and_warns_of_what_happened_meanwhile(lab, meanwhile):
    setup = load_setup(lab / "campaign.toml", simulate=True)
    fault = parse_fault("transducer-unplugged@30")
    simulation = boilrig.Simulation(math.inf, faults=[fault])
    assert (
        start_run(setup, lab / "run", simulation, duration_s=90, operator="Ana").state == "tripped"
    )
    if meanwhile == "another run":
        boil(setup, lab / "other")
        assert len(mount(lab / "specimens/cu.toml", simulated=True).runs) == 2
    elif meanwhile == "refinished":
        refinish(lab / "specimens/cu.toml", "polished", 0.1, datetime.date(2024, 1, 1))
    elif meanwhile == "deleted":
        shutil.rmtree(lab / "specimens")
    moved = lab.rename(lab.with_name("moved"))
    resume_run(moved / "run")
    entry = read_entry(moved / "run")
    assert (entry.specimen, entry.surface, entry.operator, entry.ra_um) == ("Cu-1", 1, "Ana", 0.5)
    with Run(moved / "run") as run:
        assert len(run.sessions()) == 2
        warned = [e for e in run.events() if e.kind == "changed" and "Cu-1" in e.text]
    assert len(warned) == (meanwhile != "nothing")
