"""The shipped ramp on the simulated block and on a separately written one, against their truth.

python benchmarks/ramp.py [RUNS [FIRST_SEED]]
"""

import statistics
import sys
import tempfile
from pathlib import Path

from tests.ramp_trials import Verdict, on_other_block, on_simulated_block


def judged(block, seed: int) -> Verdict:
    with tempfile.TemporaryDirectory() as scratch:
        v = block(Path(scratch), seed)
    found = (p and f"{p.q_kw_m2:.0f} ± {p.u_q_kw_m2:.0f}" for p in (v.critical, v.rewetting))
    print(
        f"  seed {seed}: {v.state.partition(':')[0]}; error {min(v.errors_pct):+.1f} to "
        f"{max(v.errors_pct):+.1f} %; critical {next(found)} (true {v.true_critical:.0f}); "
        f"rewetting {next(found)} (true {v.true_least or 0:.0f}); {v.hours:.2f} h",
        flush=True,
    )
    return v


def summarise(verdicts: list[Verdict]) -> None:
    errors = [abs(error) for v in verdicts for error in v.errors_pct]
    runs = len(verdicts)
    close = sum(max(map(abs, v.errors_pct)) <= 3 for v in verdicts)
    covered = statistics.fmean(each for v in verdicts for each in v.covered)
    found = [v for v in verdicts if v.critical]
    inside = sum(abs(v.critical.q_kw_m2 - v.true_critical) <= v.critical.u_q_kw_m2 for v in found)
    share = statistics.fmean(error <= 3 for error in errors)
    for text, met in (
        (f"within 3 %: {share:.1%} of points, and all of {close} of {runs} runs", close == runs),
        (f"U95 covers {covered:.1%} of {len(errors)} points", covered >= 0.9),
        (f"the critical flux is in its interval in {inside} of {runs}", inside >= 0.92 * runs),
    ):
        print(f"{text}: {'met' if met else 'MISSED'}")
    print(f"at most {max(v.hours for v in verdicts):.2f} h after degassing")


if __name__ == "__main__":
    runs, first = [*map(int, sys.argv[1:]), *(50, 0)[len(sys.argv) - 1 :]]
    for block in (on_simulated_block, on_other_block):
        print(block.__name__)
        summarise([judged(block, seed) for seed in range(first, first + runs)])
