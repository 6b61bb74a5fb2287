"""How often a fit's 95 % intervals cover the truth, when the points of a curve err together."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.analysis.fit_trials import coverage

RUN = {"stated": True, "shared_by_all": True, "as_a_run": True}
CASES = {
    "U95 stated, errors of each curve": {"stated": True, "shared_by_all": False},
    "U95 stated, errors common to all": {"stated": True, "shared_by_all": True},
    "no U95, errors of each curve": {"stated": False, "shared_by_all": False},
    "U95 stated, half of each kind": {"stated": True, "shared_by_all": 0.5},
    "as a run states it": RUN,
    "as a run states it, and curves differ beyond it": RUN | {"unstated": 2.0},
    "U95 alone, and curves differ beyond it": RUN | {"unstated": 2.0, "as_a_run": False},
}

if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("Coverage of c and n in %, by number of curves; the target is 93 to 98")
    for name, case in CASES.items():
        found = {n: coverage(n, trials, **case).values() for n in (1, 2, 3, 6, 12)}
        shares = (f"{n}: {100 * c:.1f} and {100 * m:.1f}" for n, (c, m) in found.items())
        print(f"{name}; {', '.join(shares)}", flush=True)
