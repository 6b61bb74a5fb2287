"""Starts an emulated rig for a test, with its servers in this process.

    with emulated_rig(tmp_path, "eesc-scpi", speed=20) as rig:
        campaign = write_campaign(tmp_path, rig.rig_file)
        ...  # run it, here or in another process
        wait_for(lambda: rig.live.truth()["heater_v"] > 50)
        rig.live.inject(Fault(0, "dry-out"))

`rig.rig` is the loaded rig, and `rig.bench.emulators` holds the emulators by instrument name.
"""

import time
from pathlib import Path

from boiling.fluids import find_fluid
from daq.rig import Rig, load_rig, locate_rig
from daq.sim import Charge, serve

SATURATED_C = 15.0
"""R134a boils here at 488.6 kPa, so a campaign at that pressure starts without a wait."""


def emulated_rig(
    folder, rig="eesc-scpi", *, speed=20.0, start_c=SATURATED_C, seed=0, faults=(), **more
):
    """`rig` is a shipped name, a path or a `Rig`. The boiler holds R134a and a copper tube."""
    if not isinstance(rig, Rig):
        rig = load_rig(locate_rig(str(rig), Path.cwd()))
    charge = Charge(find_fluid("R134a"), "copper", 0.5, pool_c=start_c)
    out = Path(folder) / "emulated"
    return serve(rig, charge, out, speed=speed, seed=seed, faults=faults, **more)


def write_campaign(folder, rig, fluxes_kw_m2=(40, 20), window_s=60, name="campaign.toml"):
    """A short descending curve on `rig`: a shipped name, or the path of a rig file."""
    path = Path(folder) / name
    path.write_text(
        f"""
rig = '{rig}'
fluid = "R134a"

[surface]
material = "copper"
finish = "sanded"
ra_um = 0.5

[protocol]
kind = "descending"
pressures_kpa = [488.6]
heat_fluxes_kw_m2 = {list(fluxes_kw_m2)}
repeat_first = false

[steady_state]
band_k = 0.2
window_s = {window_s}
average_s = {window_s / 2}
""",
        encoding="utf-8",
    )
    return path


def wait_for(condition, timeout_s=60.0):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not within {timeout_s:g} s"
        time.sleep(0.01)
    return value
