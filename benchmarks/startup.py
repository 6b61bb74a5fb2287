"""How long commands take, as a multiple of the time that Python takes to import CoolProp."""

import statistics
import subprocess
import sys
import tempfile
import time

REPEATS = 5
BOILRIG = (sys.executable, "-m", "boilrig")


def seconds(command: tuple[str, ...], folder: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    commands = {
        "import CoolProp": ((sys.executable, "-c", "import CoolProp.CoolProp"), None),
        "demo": ((*BOILRIG, "demo"), 4.0),
        "--help": ((*BOILRIG, "--help"), 0.25),
        "status": ((*BOILRIG, "status", "boilrig-demo"), 0.25),
    }
    with tempfile.TemporaryDirectory() as folder:
        # In turn, so that a busy spell slows them all alike.
        rounds = [[seconds(c, folder) for c, _ in commands.values()] for _ in range(REPEATS)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for (name, (_, target)), median in zip(commands.items(), medians, strict=True):
        ratio = median / medians[0]
        verdict = (
            f" (at most {target:g}): {'met' if ratio <= target else 'MISSED'}" if target else ""
        )
        print(f"{name}: {median:.2f} s, ratio {ratio:.2f}{verdict}")


if __name__ == "__main__":
    main()
