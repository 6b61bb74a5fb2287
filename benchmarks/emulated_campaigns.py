"""The shipped campaigns on their own emulated instruments, through the real drivers.

python benchmarks/emulated_campaigns.py [CAMPAIGN ...] [--speeds 40 100] [--window-s 120] [--jobs 4]

It runs against the wall clock. At full length `ageing` alone takes four hours at speed 40.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tomli_w

import configs
from boilrig import Run
from daq.config_file import read_toml

BOILRIG = [sys.executable, "-m", "boilrig"]
NEEDS_A_PERSON = {"manual"}


def write_campaign(name: str, rig_file: Path, window_s: float | None) -> Path:
    """A shorter window shortens degassing and ageing by the same factor. Every point remains."""
    tables = read_toml(configs.shipped("campaigns")[name]) | {"rig": str(rig_file)}
    protocol, rule = tables["protocol"], tables.setdefault("steady_state", {})
    if protocol["kind"] in ("critical-flux", "ramp"):
        protocol["allow_crisis"] = True
    if window_s:
        share = window_s / rule.get("window_s", 600)
        rule |= {"window_s": window_s, "average_s": min(window_s, rule.get("average_s", 60))}
        if "smoothing_s" in rule:
            rule["smoothing_s"] *= share
        if "degas_s" in protocol:
            protocol["degas_s"] *= share
        if "ages_h" in protocol:
            protocol["ages_h"] = [share * hours for hours in protocol["ages_h"]]
    path = rig_file.parent.with_name("campaign.toml")
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def try_campaign(name: str, speed: float, window_s: float | None, seed: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        rig_file, out = Path(scratch, "emulated", "rig.toml"), Path(scratch, "run")
        own_register = os.environ | {"BOILRIG_REGISTER": str(Path(scratch, "register"))}
        emulate = ["emulate", f"--campaign={name}", f"--speed={speed}", f"--seed={seed}"]
        emulator = subprocess.Popen(
            [*BOILRIG, *emulate, f"--out={rig_file.parent}"],
            env=own_register,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        try:
            while not rig_file.exists():
                if emulator.poll() is not None:
                    raise SystemExit(emulator.communicate()[1].decode(errors="replace"))
                time.sleep(0.2)
            done = subprocess.run(
                [*BOILRIG, "run", str(write_campaign(name, rig_file, window_s)), f"--out={out}"],
                env=own_register,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                check=False,
            )
        finally:
            emulator.terminate()
            emulator.communicate()
        if not (out / "run.sqlite").exists():
            print(f"{name}, speed {speed:g}: did not start: {done.stderr.strip()}", flush=True)
            return False
        with Run(out) as run:
            points, events = run.points(), run.events()
    step, lost = "", []
    for event in events:
        step = event.text if event.kind == "step" else step
        if event.kind in ("skipped", "trip"):
            lost.append(f'at {event.elapsed_s:.0f} s, in "{step}": {event.text}')
    flags = sorted({flag for point in points for flag in point.flags})
    print(f"{name}, speed {speed:g}: {events[-1].text}", *flags, *lost, sep="; ", flush=True)
    return done.returncode == 0 and not lost


def main() -> None:
    usual = sorted(set(configs.shipped("campaigns")) - NEEDS_A_PERSON)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaigns", nargs="*", default=usual)
    parser.add_argument("--speeds", type=float, nargs="+", default=[40, 100])
    parser.add_argument("--window-s", type=float, help="in place of the campaign's own")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many run at the same time")
    options = parser.parse_args()
    cases = [(name, speed) for name in options.campaigns for speed in options.speeds]
    with ThreadPoolExecutor(options.jobs) as pool:
        good = list(pool.map(lambda c: try_campaign(*c, options.window_s, options.seed), cases))
    print(f"{sum(good)} of {len(good)} take all their points: {'met' if all(good) else 'MISSED'}")


if __name__ == "__main__":
    main()
