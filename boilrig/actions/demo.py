"""The example campaign on the simulated rig, from the first sample to the report."""

import itertools
import math
from pathlib import Path

import configs
from boilrig.actions.running import run_campaign
from boilrig.text.printing import say
from control.notifications import mute
from control.run.instructor import Simulation
from daq.store.reader import Run
from daq.store.writer import require_fresh

_FOLDER = "boilrig-demo"


def run_demo(folder: Path | None) -> int:
    """Returns the exit status."""
    folder = folder or _unused_folder()
    require_fresh(folder)
    mute(folder)
    status = run_campaign(configs.shipped("campaigns")["example"], folder, Simulation(math.inf))
    if status:
        return status
    from analysis.figures.curves import boiling_curve_figure
    from analysis.figures.style import save_figure
    from analysis.report import write_report

    curve, report = folder / "boiling-curve.png", folder / "report.html"
    with Run(folder) as run:
        save_figure(boiling_curve_figure(run.points()), curve)
    write_report([folder], report, figure_files=False)
    say(f"Points: {folder / 'points.csv'}\nCurve:  {curve}\nReport: {report}")
    return 0


def _unused_folder() -> Path:
    names = (_FOLDER if n == 1 else f"{_FOLDER}-{n}" for n in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists())
