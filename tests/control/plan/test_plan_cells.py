"""What a plan's file stands for, and how its runs decide each cell's state."""

import datetime
import itertools
import shutil
import time

import pytest

from boiling.errors import InputError
from control.plan.cells import present
from control.plan.file import edit_cell, plan_folder, start_time
from daq.config_file import read_toml
from tests.inbox import SECRET
from tests.plans import SIMULATED, TUBES, curves, write_plan
from tests.support import write_toml

GRID = {"specimens": TUBES, "fluids": ["R134a", "R123"], "reduced_pressures": [0.092, 0.063]}


def look(path, simulate=True):
    return present(path, plan_folder(path, simulate=simulate), simulate=simulate)


def states(path, simulate=True):
    return {cell.name: cell.state for cell in look(path, simulate).record.cells}


def test_the_order_needs_the_fewest_changes_and_pressures_go_upward(tmp_path):
    found = look(write_plan(tmp_path, **GRID))
    steps = list(itertools.pairwise(cell.mounting for cell in found.queue))
    assert len(found.queue) == 8
    assert sum(a.specimen != b.specimen for a, b in steps) == 1
    assert sum(a.fluid != b.fluid for a, b in steps) == 2  # four pairs, and one change of tube
    pressures = [cell.setup.pressures_kpa[0] / cell.setup.fluid.p_crit for cell in found.queue]
    assert pressures == pytest.approx([63e-6, 92e-6] * 4, rel=1e-4)
    assert [bool(cell.stop) for cell in found.record.cells] == [True, False] * 4
    assert found.record.hours_left > 8 * 60 / 3600


def test_cell_tables_override_add_drop_and_move(tmp_path):
    write_toml(tmp_path / "long.toml", read_toml(write_plan(tmp_path).parent / "base/campaign.toml")
               | {"rig": "eesc", "surface": {"material": "brass", "ra_um": 1}})  # fmt: skip
    cells = [
        {"specimen": "./specimens\\brass.toml", "Protocol": {"Heat fluxes kW m2": [9, 8]}},
        {"pressure_kpa": 700},
        {"specimen": TUBES[0], "pressure_kpa": 640, "drop": True},
        {"specimen": TUBES[1], "pressure_kpa": 700, "priority": 1},
    ]
    path = write_plan(
        tmp_path, specimens=TUBES, pressures_kpa=[640], campaigns=["long.toml"], cell=cells
    )
    queue = [
        (c.mounting.specimen, *c.setup.pressures_kpa, c.setup.loads.steps) for c in look(path).queue
    ]
    assert queue[:3] == [("Brass-1", 700, (9, 8)), ("Brass-1", 640, (9, 8)), ("Cu-1", 700, (20,))]
    assert len(queue) == 4 and look(path).queue[3].name.startswith("long, ")
    assert states(path)["Cu-1, R134a, 640 kPa"] == "dropped"


def test_the_plans_own_tables_reach_each_cell_with_their_paths(tmp_path):
    tables = {"watch": {"page": "phone.html"}, "notifications": {"every_h": 2}}
    (cell,) = look(write_plan(tmp_path, **tables)).queue
    assert (
        cell.setup.path.parent / cell.setup.campaign.watch.page
    ).resolve() == tmp_path / "phone.html"
    assert cell.setup.campaign.notifications.every_h == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pressures_kpa": [640, 90_000]}, ["cell 90000.0: protocol.pressures_kpa"]),
        ({"fluids": ["R134a", "R999"], "specimens": [TUBES[0], "no.toml"]}, ["R999", "no.toml"]),
        ({"fluid": "R123"}, ["unknown key", "fluids"]),
        ({"cell": [{"fluid": "R123", "drop": True}]}, ["cell[1]", "drops no cell"]),
        ({"cell": [{"pressure_kpa": 1, "reduced_pressure": 0.1}]}, ["cell[1]", "only one"]),
        ({"cell": [{"protocol": {"kind": "manual"}}]}, ["manual"]),
        ({"pressures_kpa": list(range(400, 700))}, ["more than 200"]),
        ({"campaign": ""}, ["campaign: is missing"]),
        ({"specimens": [TUBES[0], "twin.toml"]}, ["listed twice"]),
        ({"pressures_kpa": [640, 642]}, ["cell 642", "640 kPa", "0.5 %"]),
        ({"watch": {"ping": SECRET}}, ["plan.toml: watch.ping"]),
        ({"notifications": {"every_h": 0}}, ["plan.toml: notifications.every_h"]),
        (
            {"pressures_kpa": [640, 650], "cell": [{"pressure_kpa": 650, "rig": "eesc-scpi"}]},
            ["one rig"],
        ),
        ({"notifications": {"urls": [f"nothing://{SECRET}"]}}, ["plan.toml: notifications.urls"]),
        ({"cell": {"fluid": "R123"}}, ["plan.toml: cell", "[[cell]]"]),
        ({"fluids": []}, ["plan.toml: fluids", "empty"]),
        ({"specimens": [TUBES[0], ""]}, ["plan.toml: specimens", "empty"]),
        ({"reduced_pressures": []}, ["plan.toml: reduced_pressures", "empty"]),
        (
            {"campaign": "", "campaigns": ["base/campaign.toml"], "pressures_kpa": [650]},
            ["campaign: is missing"],
        ),
    ],
)
def test_every_cell_is_checked_before_any_runs(tmp_path, cli, keys, words):
    path = write_plan(tmp_path, **keys)
    shutil.copy(tmp_path / TUBES[0], tmp_path / "twin.toml")
    result = cli("plan", path, "--run", *SIMULATED)
    assert result.code == 2 and not (tmp_path / "runs").exists()
    assert all(word in result.err for word in [str(path), *words]) and SECRET not in result.err


def test_a_fault_of_the_campaign_itself_names_the_campaign(tmp_path):
    path, campaign = write_plan(tmp_path, pressures_kpa=[650]), tmp_path / "base/campaign.toml"
    write_toml(campaign, read_toml(campaign) | {"fluid": "R999"})
    with pytest.raises(InputError, match=r"campaign\.toml: fluid"):
        look(path)


def test_states_follow_the_runs_and_only_what_is_missing_is_run(tmp_path, cli):
    path, runs = write_plan(tmp_path, pressures_kpa=[650, 640]), tmp_path / "runs"
    low, high = "Cu-1, R134a, 640 kPa", "Cu-1, R134a, 650 kPa"
    assert cli("run", tmp_path / "base/campaign.toml", "--out", runs / "mine", *SIMULATED).code == 0
    assert states(path) == {low: "done", high: "next"}
    assert states(path, simulate=False) == {low: "next", high: "to do"}

    cli("backup", runs / "mine", "--out", runs / "z-copy")
    assert cli("void", runs / "mine", "air", "--curve", "1").code == 0
    assert cli("plan", path, "--run", *SIMULATED, "--fault", "heater-open@30").code == 3
    assert states(path) == {low: "failed", high: "to do"}

    result = cli("plan", path, "--run", *SIMULATED, "--json").json()
    assert (result["state"], result["hours_left"]) == ("finished", 0)
    assert curves(runs / "plan-simulated") == {("Cu-1", "R134a", p, 1): 1 for p in (640, 650)}
    assert cli("plan", path, "--run", *SIMULATED).code == 0
    assert len(list(runs.glob("plan-simulated/*/run.sqlite"))) == 2


def test_of_a_whole_campaign_only_the_voided_curve_is_done_again(tmp_path, cli):
    cell = {"campaign": "base/campaign.toml", "protocol": {"pressures_kpa": [640, 650]}}
    path = write_plan(tmp_path, campaign="", cell=[cell])
    (done,) = cli("plan", path, "--run", *SIMULATED, "--json").json()["cells"]
    cli("void", done["folder"], "air", "--curve", "2")
    assert "Plan finished" not in cli("plan", path, "--simulate").out
    assert cli("plan", path, "--run", *SIMULATED).code == 0
    assert curves(tmp_path) == {("Cu-1", "R134a", 640, 1): 1, ("Cu-1", "R134a", 650, 1): 2}


def test_a_campaign_given_as_a_plan_is_named_as_one(tmp_path):
    with pytest.raises(InputError, match="is a campaign"):
        look(write_plan(tmp_path).parent / "base/campaign.toml")


def test_close_pressures_may_stand_if_one_is_dropped_or_of_another_kind(tmp_path):
    cells = [
        {"pressure_kpa": 641, "drop": True},
        {"pressure_kpa": 642, "protocol": {"kind": "ascending"}},
    ]
    path = write_plan(tmp_path, pressures_kpa=[640, 641], cell=cells)
    assert list(states(path).values()) == ["next", "to do", "dropped"]


def test_the_grids_campaign_may_also_be_listed_whole(tmp_path, cli):
    whole = {"campaign": "base/campaign.toml", "drop": True}
    path = write_plan(tmp_path, pressures_kpa=[650], campaigns=[whole["campaign"]], cell=[whole])
    assert cli("plan", path, "--run", *SIMULATED).code == 0
    assert states(path)["Cu-1, R134a, 650 kPa"] == "done"


def test_an_edit_keeps_the_comments_and_a_refused_one_changes_nothing(tmp_path):
    path = write_plan(tmp_path, pressures_kpa=[640, 650])
    path.write_text("# for the paper\n" + path.read_text())
    place = look(path).queue[1].listed.place
    edit_cell(path, place, look, drop=True)
    assert list(states(path).values()) == ["next", "dropped"]
    edit_cell(path, place, look, drop=False, priority=1)
    before = path.read_text()
    assert look(path).queue[0].listed.place == place and before.startswith("# for the paper")
    with pytest.raises(InputError, match="R999"):
        edit_cell(path, place._replace(fluid="R999"), look)
    assert path.read_text() == before


def test_a_start_is_always_still_to_come():
    for text in ("0:00", "06.30", " 23:59 "):
        assert 0 <= start_time(text) - time.time() <= 25 * 3600
    assert datetime.datetime.fromtimestamp(start_time("2099-01-31 6:05")).astimezone().hour == 6
    for text in ("25:00", "tonight", "2001-01-01 22:00", "2099-01-31", "10:00 pm"):
        with pytest.raises(InputError):
            start_time(text)
