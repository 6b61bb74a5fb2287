"""Makes the pictures in docs/images from the real window and a real engine.

    python scripts/screenshots.py [--out FOLDER]

It needs no screen, takes about two minutes, and leaves the user's settings alone.
"""

import argparse
import contextlib
import io
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PIL import Image
from PyQt6.QtCore import QBuffer, QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

import configs
from boiling.fluids import find_fluid
from control.steering import remote
from daq.rig.loading import load_rig
from daq.sim.emulation import serve
from daq.sim.simulation import Charge
from gui import tasks
from gui.curves.view import CurveView
from gui.dialogs import Question
from gui.launcher import run_command
from gui.main_window import MainWindow
from gui.rig.page import RigPage
from gui.run.page import RunPage
from gui.settings import remember
from gui.theme import theme, use_bundled_font

SIZE = (1366, 728)
"""A 1366 × 768 screen, less its task bar."""
PATIENCE_S = 600
RUNS = "boilrig-runs"
"""Relative, so that no picture shows a path."""


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def wait_until(done: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not done():
        for shown in QApplication.topLevelWidgets():
            if isinstance(shown, Question) and shown.isVisible():
                raise SystemExit(f"{shown.heading.text()}: {shown.message.text()}")
        if time.monotonic() > deadline:
            raise SystemExit("the window never reached the state to be pictured")
        pause(0.05)


class Studio:
    def __init__(self, out: Path) -> None:
        self.out, self.window = out, MainWindow()
        self.window.resize(*SIZE)
        self.window.show()

    def shoot(self, name: str) -> None:
        pause(0.7)
        wait_until(tasks.is_idle)
        self.window.bar.message.say("")
        buffer = QBuffer()
        self.window.grab().save(buffer, "PNG")
        self.keep(Image.open(io.BytesIO(buffer.data().data())), name)

    def keep(self, picture: Image.Image, name: str) -> None:
        picture = picture.convert("RGB")
        small = picture.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
        small.save(path := self.out / f"{name}.png", optimize=True)
        print(f"{path.name}: {picture.width} × {picture.height}, {path.stat().st_size // 1000} kB")

    @contextlib.contextmanager
    def watching(self, start: Callable[[], object]) -> Iterator[RunPage]:
        earlier = self.window.run
        start()
        wait_until(lambda: self.window.run is not earlier)
        page = self.window.run
        assert page is not None
        try:
            yield page
        finally:
            while page.client.running:
                with contextlib.suppress(ValueError):
                    remote.send(page.client.folder, "stop")
                pause(1)

    def running(self, campaign: str, name: str) -> contextlib.AbstractContextManager[RunPage]:
        folder, path = Path(RUNS, name), configs.shipped("campaigns")[campaign]
        arguments = ["run", str(path), "--out", str(folder), "--simulate", "--speed", "1000"]
        return self.watching(lambda: self.window.launch(arguments, folder))


def overlay(view: CurveView, *names: str) -> None:
    for action in view.menu.actions():
        if action.text() in names:
            action.trigger()


def nearly_steady(page: RunPage) -> bool:
    steady = page.client.status.steady
    return bool(steady and 80 < steady.remaining_s < 200)


def picture_the_rig_page(studio: Studio) -> None:
    rig = load_rig(configs.shipped("rigs")["eesc-scpi"])
    charge = Charge(find_fluid("R134a"), "copper", 0.5)
    with serve(rig, charge, Path("practice").absolute()) as emulated:
        studio.window.turn_to("Rig")
        page = studio.window.pages.page("Rig")
        assert isinstance(page, RigPage)
        page.open_rig(emulated.rig_file)
        page.turn_to(page.readings)
        page.readings.start.click()
        wait_until(lambda: page.readings.table.rows)
        page.turn_to(page.channels)
        studio.shoot("rig")
        page.readings.stop()
        wait_until(lambda: page.readings.monitor is None)


def take_pictures(studio: Studio) -> None:
    window = studio.window
    picture_the_rig_page(studio)
    window.turn_to("Set-up")
    window.setup.bar.simulated.click()
    wait_until(lambda: window.setup.forecast)
    studio.shoot("setup")
    window.setup.steps.setCurrentIndex(1)
    checklist = window.setup.checklist
    checklist.buttons["instruments"].click()
    wait_until(lambda: not checklist.checking)
    checklist.buttons["leak"].click()
    wait_until(lambda: not checklist.test.running)
    studio.shoot("preparation")

    with studio.running("example", "r134a-copper") as page:
        client = page.client
        assert isinstance(page.main, CurveView)
        overlay(page.main, "Nearest published curve", "cooper")
        wait_until(lambda: len(client.points) >= 11)
        client.send("speed", speed=60)
        wait_until(lambda: client.status.speed == 60 and nearly_steady(page))
        client.send("speed", speed=10)
        wait_until(lambda: client.status.speed == 10)
        studio.shoot("live")
        theme().set_mode("dark")
        page.main.log.setChecked(True)
        page.record.pick(client.points[-3])
        studio.shoot("point-dark")
        theme().set_mode("light")
        page.main.log.setChecked(False)
        page.record.pick(None)
        client.send("fault", name="dry-out")
        client.send("speed", speed=60)
        wait_until(lambda: client.status.trip and client.status.trip.confirmed_off)
        client.send("speed", speed=10)
        page.record.setCurrentIndex(1)
        studio.shoot("trip")

    for campaign in ("r134a-pressure-series", "calibration"):
        with studio.running(campaign, campaign) as page:
            page.client.send("speed", speed="max")
            wait_until(lambda: not page.client.running)
    studio.shoot("calibration")

    window.turn_to("Lab")
    window.lab.pick(Path(RUNS, "r134a-pressure-series"))
    wait_until(lambda: bool(window.lab.runs.record.points.rows))
    window.lab.runs.compare.click()
    wait_until(lambda: not window.figures.busy)
    studio.shoot("figures")

    with studio.watching(lambda: window.training.start("hysteresis")) as page:
        client = page.client
        wait_until(lambda: client.status.phase == "manual")
        assert isinstance(page.main, CurveView)
        overlay(page.main, "Nearest published curve", "cooper")  # remembered, so this removes them
        client.send("speed", speed=1000)
        for count, flux in enumerate((2, 4, 20, 40)):
            client.send("set", flux_kw_m2=flux)
            client.send("take")
            wait_until(lambda: len(client.points) > count)  # noqa: B023
        client.send("speed", speed=100)
        client.send("set", flux_kw_m2=60)
        wait_until(lambda: client.status.speed == 100 and nearly_steady(page))
        studio.shoot("training")

    window.turn_to("Start")
    studio.shoot("start")

    run_command(["demo", "--out", "demo"]).check_returncode()
    with Image.open(next(Path("demo").glob("*.png"))) as curve:
        curve.thumbnail((1100, 1100))
        studio.keep(curve, "demo-curve")


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the documentation's screenshots.")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "docs/images")
    out = parser.parse_args().out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home, contextlib.chdir(home):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["BOILRIG_SETTINGS"] = str(Path(home, "window.ini"))
        os.environ["BOILRIG_REGISTER"] = str(Path(home, "register"))
        app = QApplication(["boilrig"])
        remember("runs_folder", RUNS)
        use_bundled_font()
        theme().set_mode("light")
        tasks.collect_garbage_here(app)
        take_pictures(Studio(out))


if __name__ == "__main__":
    main()
