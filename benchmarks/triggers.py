"""How far each pulse's recorded time is from its edge on an emulated scanner's wire.

python benchmarks/triggers.py
"""

import tempfile
from pathlib import Path

from tests.control.run.test_trigger_events import on_emulated_instruments

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcome, _, pulses, edges = on_emulated_instruments(Path(scratch), range(12, 2, -1), 20)
    gaps_ms = [1e3 * abs(p.data["utc_s"] - edge) for p, edge in zip(pulses, edges, strict=True)]
    verdict = "met" if max(gaps_ms) <= 50 else "MISSED"
    print(f"{outcome.state}; {len(gaps_ms)} pulses, at most {max(gaps_ms):.1f} ms off: {verdict}")
