"""A small lab with a plan, and the plan's process. The benchmark uses them too."""

import contextlib
from collections import Counter

from control.steering import plan_of
from daq.store.library import list_runs
from tests.processes import EngineProcess, forked_command
from tests.support import campaign_tables, sampled_every, write_toml

SIMULATED = ("--simulate", "--speed", "max")
TUBES = ["specimens/cu.toml", "specimens/brass.toml"]


def write_plan(folder, rig=None, fluxes=(20,), **keys):
    """Over a short campaign on Cu-1. By default the rig is a simulated one that runs quickly."""
    for path, name, material in zip(TUBES, ("Cu-1", "Brass-1"), ("copper", "brass"), strict=True):
        write_toml(folder / path, {"name": name, "material": material, "ra_um": 0.5})
    campaign = campaign_tables(
        rig or sampled_every(folder, 4).name,
        steady_state={"window_s": 60},
        pressures_kpa=[488.6 if rig else 640],
        heat_fluxes_kw_m2=list(fluxes),
        repeat_first=False,
    )
    write_toml(folder / "base" / "campaign.toml", campaign | {
        "rig": str(rig or f"../{campaign['rig']}"), "surface": {"specimen": f"../{TUBES[0]}"}
    })  # fmt: skip
    return write_toml(folder / "plan.toml", {"campaign": "base/campaign.toml"} | keys)


def curves(lab):
    """How often each specimen, fluid and pressure has been measured, and with how many points."""
    return Counter(
        (run.specimen, run.fluid, curve.p_kpa, curve.points)
        for run in list_runs(lab)
        for curve in run.curves
    )


class PlanProcess(EngineProcess):
    """`boilrig plan --run`."""

    def __init__(self, plan, *options):
        self.folder = plan.parent / "runs" / ("plan" + "-simulated" * ("--simulate" in options))
        self._output = plan.with_suffix(".log")
        self._process = forked_command(["plan", plan, "--run", *options], self._output)
        self.pid = self._process.pid

    def states(self):
        return [cell.state for cell in record.cells] if (record := plan_of(self.folder)) else []

    def began_after(self, utc_s):
        return (record := plan_of(self.folder)) and record.updated_utc_s > utc_s

    def question(self):
        def asked():
            with contextlib.suppress(ValueError):
                return (status := self.status()) and status["running"] and status["prompts"]

        return self.until(asked)[0]["text"]
