"""Strikes the simulated rig with drawn faults, and judges each run by the true state.

    python benchmarks/fault_sweep.py [--cases 2000] [--seconds 240] [--log FILE] [--case N]

Each verdict is added to the log, so a sweep that ran out of `--seconds` carries on when it is run
again. `--case` plays one case again, and prints its events. With `--against OLD_LOG`, it also lists
the cases whose events, points or outputs differ from that log: a change of structure has none.
"""

import argparse
import collections
import hashlib
import itertools
import json
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.sweep.cases import draw
from tests.sweep.playing import play
from tests.sweep.verdict import FINDINGS, findings


def verdict(number: int, *, show: bool = False) -> dict:
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        played = play(Path(folder), draw(number))
        found, faults = played.found, findings(played)
        outputs = [found.column(name) for name in ("heater_set_v", "aux_set_v", "bath_set_c")]
    if show:
        print(played.case, played.struck, sep="\n")
        for event in found.events:
            print(f"{event.elapsed_s:7.0f} {event.kind}: {event.text}")
    return {
        "case": number,
        "campaign": played.case.campaign,
        "struck": len(played.struck),
        "state": found.outcome.state,
        "rig_s": max(found.truth),
        "points": len(found.points),
        "cpu_s": round(time.process_time() - began, 3),
        "findings": faults,
        "events": [
            f"{event.elapsed_s:.0f} {event.kind}: {event.text.replace(folder, '')}"
            for event in found.events
            if event.kind != "disk"
        ],
        "outputs": _digest([[x and round(x, 6) for x in column] for column in outputs]),
        "values": _digest([(f"{p.h_kw_m2k or 0:.9g}", p.flags) for p in found.points]),
    }


def _digest(values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def compare(rows: list[dict], log: Path) -> None:
    """A disk that fails is timed in real seconds, so those cases may differ by chance."""
    before = {row["case"]: row for row in map(json.loads, log.read_text().splitlines())}
    compared = differing = 0
    for row in rows:
        if row["case"] not in before or any("disk" in s.name for s in draw(row["case"]).strikes):
            continue
        old, compared = before[row["case"]], compared + 1
        if keys := [key for key in ("events", "outputs", "values") if old[key] != row[key]]:
            differing += 1
            pairs = itertools.zip_longest(old["events"], row["events"])
            was, now = next((pair for pair in pairs if pair[0] != pair[1]), ("", ""))
            print(f"case {row['case']} differs in {', '.join(keys)}\n  was {was}\n  now {now}")
    print(f"{differing} of {compared} cases differ from {log}")


def summarise(rows: list[dict]) -> None:
    struck = collections.Counter(row["struck"] for row in rows)
    hours, minutes = sum(r["rig_s"] for r in rows) / 3600, sum(r["cpu_s"] for r in rows) / 60
    print(f"{len(rows)} cases: {struck[1]} with one fault, {struck[2]} with two, {struck[0]} over")
    print(f"first; {hours:.0f} h of rig time in {minutes:.1f} min of processor time")
    print(f"{sum(row['points'] for row in rows)} points;", end=" ")
    print(dict(collections.Counter(row["state"] for row in rows)))
    for kind in FINDINGS:
        cases = [row["case"] for row in rows if any(name == kind for name, _ in row["findings"])]
        print(f"{kind}: {len(cases)}, target 0", *(["- cases", *cases[:20]] if cases else []))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=float("inf"))
    parser.add_argument("--log", type=Path, default=Path(tempfile.gettempdir(), "sweep.jsonl"))
    parser.add_argument("--case", type=int, action="append")
    parser.add_argument("--against", type=Path)
    options = parser.parse_args()
    if options.case:
        for number in options.case:
            print(verdict(number, show=True))
        sys.exit()
    options.log.touch()
    rows = [json.loads(line) for line in options.log.read_text().splitlines()]
    done, deadline = {row["case"] for row in rows}, time.monotonic() + options.seconds
    for number in (n for n in range(options.cases) if n not in done):
        if time.monotonic() > deadline:
            break
        rows.append(verdict(number))
        with options.log.open("a") as log:
            print(json.dumps(rows[-1]), file=log)
    summarise(rows)
    if options.against:
        compare(rows, options.against)
