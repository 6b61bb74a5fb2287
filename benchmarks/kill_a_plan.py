"""Kills a plan's process at random moments and starts it again. The target is each curve once."""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.plans import SIMULATED, TUBES, PlanProcess, curves, write_plan

FLUXES = (60, 40, 20)
GRID = {"specimens": TUBES, "fluids": ["R134a", "R123"], "reduced_pressures": [0.063, 0.092]}
CELLS = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    moments, kills, plans, faults = random.Random(options.seed), 0, 0, []
    with tempfile.TemporaryDirectory() as scratch:
        while kills < options.kills:
            lab, status, plans = Path(scratch, str(plans)), None, plans + 1
            plan = write_plan(lab, fluxes=FLUXES, **GRID)
            while status is None:
                began = time.time()
                with PlanProcess(plan, *SIMULATED) as process:
                    # Timed from when it has taken up the plan, since a start has no fixed length.
                    while process.wait(0.01) is None and not process.began_after(began):
                        pass
                    share = moments.expovariate(1) if kills < options.kills else 1000
                    if (status := process.wait(share * (time.time() - began))) is None:
                        status = None if process.kill() else process.wait()
                kills += status is None
            found = curves(lab)
            if status or len(found) != CELLS or {(c[-1], n) for c, n in found.items()} != {(3, 1)}:
                faults.append(f"status {status}, curves {dict(found)}: {process.output[-500:]}")
    print(f"{kills} kills over {plans} plans of {CELLS} curves", *faults, sep="\n")
    print(f"each curve once, with its {len(FLUXES)} points: {'MISSED' if faults else 'met'}")


if __name__ == "__main__":
    main()
