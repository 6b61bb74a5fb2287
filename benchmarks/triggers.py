"""How far each pulse's recorded time is from its edge on an emulated scanner's wire.

python benchmarks/triggers.py
"""

import os
import statistics
import tempfile
from pathlib import Path

from tests.control.run.test_trigger_events import on_emulated_instruments

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BOILRIG_REGISTER"] = str(Path(scratch, "register"))
        outcome, _, pulses, edges = on_emulated_instruments(Path(scratch), range(12, 2, -1), 20)
    gaps_ms = [1e3 * abs(p.data["utc_s"] - edge) for p, edge in zip(pulses, edges, strict=True)]
    stated_ms = 1e3 * max(pulse.data["within_s"] for pulse in pulses)
    print(f"median {statistics.median(gaps_ms):.1f} ms; the largest within_s is {stated_ms:.1f} ms")
    verdict = "met" if max(gaps_ms) <= 50 else "MISSED"
    print(f"{outcome.state}; {len(gaps_ms)} pulses, at most {max(gaps_ms):.1f} ms off: {verdict}")
