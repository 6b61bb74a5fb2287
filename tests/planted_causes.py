"""A drawn tube rig with one planted reason why its step cannot settle, and what boilrig says."""

import math
import random
from typing import NamedTuple

import configs
from boilrig import Run, Simulation, load_setup, start_run
from tests.plants import layered_tube
from tests.support import read_toml, write_campaign, write_toml

WINDOW_S = 600
CHANNELS = ("t_wall_1_c", "t_wall_2_c", "t_wall_3_c", "t_wall_4_c")
PLANTED = {
    "noise": {"channel_noise": (0.05, 0.15)},
    "drift": {"drift_per_h": (1.3, 2.0)},
    "bath-cycling": {"bath_cycle_k": (1.5, 3.0), "bath_cycle_s": (250, 700)},
    "hunting": {"extra_delay_s": (150, 300)},
    "supply": {"supply_wander_pct": (2.0, 4.0), "supply_wander_s": (30, 200)},
    "bad-readings": {"spike_every_s": (15, 70), "spike_size": (0.4, 5.0)},
    "rare-spike": {"spike_every_s": (200, 600), "spike_size": (0.3, 5.0)},
    "sound": {},
}
"""The range of each parameter of the plant. The last two must give their points."""


class Told(NamedTuple):
    warnings: list
    """The seconds into its step, and the event, of each cause that was named."""
    time_outs: list[str]
    points: list
    channel: str


def play(folder, planted, seed, steps=1):
    dice = random.Random(f"{planted} {seed}")
    sizes = {key: dice.uniform(*ends) for key, ends in PLANTED[planted].items()}
    channel, top = dice.choice(CHANNELS), dice.uniform(30, 80)
    quiet = {"noise_k": dice.uniform(0.01, 0.025)}
    plant = layered_tube.draw(seed, fault_channel=channel, **quiet | sizes)
    rig = read_toml(configs.shipped("rigs")["eesc"])
    if planted == "hunting":
        rig["control"]["pressure_gain"] = dice.uniform(3, 10)
    # Late coolant must not end the run as a loss of cooling before its step has begun.
    del rig["channels"]["t_condenser_in_c"], rig["channels"]["t_condenser_out_c"]
    campaign = write_campaign(
        folder,
        rig=write_toml(folder / "rig.toml", rig),
        pressures_kpa=[dice.uniform(520, 620)],
        heat_fluxes_kw_m2=[round(top * 0.6**step) for step in range(steps)],
        steady_state={"window_s": WINDOW_S, "average_s": 60, "timeout_s": 3 * WINDOW_S},
    )
    start_run(
        load_setup(campaign, simulate=True), folder / "run", Simulation(math.inf, plant=plant)
    )
    with Run(folder / "run") as run:
        events, points = run.events(), run.points()
    warnings, began_s = [], 0.0
    for event in events:
        if event.kind == "step":
            began_s = event.elapsed_s
        elif event.kind in ("stalled", "noise") and event.data:
            warnings.append((event.elapsed_s - began_s, event))
    return Told(warnings, [e.text for e in events if e.kind == "skipped"], points, channel)
