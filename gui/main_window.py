"""The window: it builds the pages, lists the tools, and wires them to each other."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QByteArray
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QWidget

from gui import dialogs
from gui.closing import ask_before_closing
from gui.frame import Frame
from gui.live.strip import DialogStrips, LiveStrip
from gui.run.alerts import Alerts
from gui.settings import recall, remember
from gui.start_page import StartPage
from gui.tools import menu
from gui.watcher import Watcher
from gui.widgets import column, set_tone
from gui.words import BY_HAND

if TYPE_CHECKING:
    from gui.lab.page import LabPage
    from gui.plan.page import PlanPage
    from gui.review.page import FiguresPage
    from gui.run.page import RunPage
    from gui.training.picker import ScenarioPicker

_NOTHING_TO_CUT = f"Nothing was switched off: boilrig found no live rig on this PC. {BY_HAND}"


class MainWindow(Frame):
    def __init__(self) -> None:
        pages: dict[str, Callable[[], QWidget]] = {
            "Start": self._start_page,
            "Set-up": self._setup_page,
            "Run": lambda: self.watcher.page_holder,
            "Lab": self._lab_page,
            "Figures": self._figures_page,
            "Training": self._training_page,
            "Rig": self._rig_page,
            "Plan": self._plan_page,
        }
        tools: dict[str, dialogs.Action] = {
            "&Open a run…": self.browse,
            "&Calibrate the thermocouples in the bath": partial(menu.calibrate_in_the_bath, self),
            "Calibrate &from a table…": partial(menu.calibrate_from_a_table, self),
            "&Tune the rig…": partial(menu.tune, self),
            "&Replay an old log…": lambda: menu.replay(self, self.watcher),
            "Boiling curve from a &quench…": partial(menu.quench, self),
            "&Back up the run…": lambda: menu.back_up(self, self.watcher),
        }
        super().__init__(pages, tools)
        self._may_close = False
        self._cut_simulated_plan: Callable[[], bool] = bool
        self.watcher: Watcher = Watcher(self)
        self.strip = LiveStrip(self.rigs, self.watcher.folder)
        DialogStrips(self, self.rigs)
        self.bar.enable_page("Run", enabled=False)
        banners = self.strip, self.watcher.alerts_slot, self.cut_failure, self.notice
        body = column(*banners, (self.pages, 1), spacing=6)
        body.setContentsMargins(10, 6, 10, 8)
        self.setLayout(column(self.bar, body, spacing=0))
        self._connect()

        self.setWindowTitle("boilrig")
        self._restore_geometry()
        self.start.demo.setFocus()

    def _connect(self) -> None:
        self.bar.pages.currentChanged.connect(self.pages.turn_to)
        self.bar.heater_off_pressed.connect(self.heater_off)
        self.watcher.shown.connect(self._connect_run)
        self.exports.said.connect(self.say)
        self.strip.open_requested.connect(self.open_path)
        self.rigs.changed.connect(self.show_state)
        self.rigs.changed.connect(self._withdraw_nothing_to_cut)
        self.rigs.switched_off.connect(self.say)
        self.rigs.not_switched_off.connect(self.not_switched_off)
        shortcuts: dict[str, dialogs.Action] = {
            "Ctrl+N": partial(self.turn_to, "Set-up"),
            "Ctrl+O": self.browse,
            "Ctrl+E": self.review_run,
            "Ctrl+R": self.report,
            "Ctrl+Q": self.close,
        }
        for keys, action in shortcuts.items():
            QShortcut(QKeySequence(keys), self).activated.connect(action)

    def _connect_run(self, run: "RunPage") -> None:
        run.client.status_changed.connect(self.show_state)
        run.applied.connect(self.use_rig)
        run.controls.review_requested.connect(self.review_run)
        run.controls.report_requested.connect(self.report)

    def _start_page(self) -> QWidget:
        calibrate = partial(menu.calibrate_in_the_bath, self)
        page = StartPage(
            self.turn_to, demo=self.watcher.demo, calibrate=calibrate, browse=self.browse
        )
        page.open_requested.connect(self.open_run)
        return page

    def _setup_page(self) -> QWidget:
        from gui.setup.page import SetupPage

        page = SetupPage()
        page.start_requested.connect(self.launch)
        return page

    def _lab_page(self) -> QWidget:
        from gui.lab.page import LabPage

        def compare(folders: Sequence[Path]) -> None:
            self.turn_to("Figures")
            self.figures.compare(folders)

        def again(campaign: Path, warning: str) -> None:
            self.open_path(campaign)
            if warning:
                self.warn(warning, "warning")

        def mount(specimen: Path) -> None:
            self.turn_to("Set-up")
            form = self.setup.form
            form.draft.set_specimen(specimen.as_posix())
            form.load(form.draft)

        page = LabPage(self.exports)
        page.specimens.campaign_requested.connect(mount)
        page.lab.said.connect(self.say)
        page.runs.open_requested.connect(self.open_run)
        page.runs.compare_requested.connect(compare)
        page.runs.again_requested.connect(again)
        return page

    def _figures_page(self) -> QWidget:
        from gui.review.page import FiguresPage

        return FiguresPage(self.exports)

    def _training_page(self) -> QWidget:
        from gui.training.picker import ScenarioPicker

        page = ScenarioPicker()
        page.start_requested.connect(self.launch)
        return page

    def _plan_page(self) -> QWidget:
        from gui.plan.page import PlanPage

        page = PlanPage()
        page.open_requested.connect(self.open_run)
        self._cut_simulated_plan = page.heater_off
        return page

    def _rig_page(self) -> QWidget:
        from gui.rig.page import RigPage

        def use(path: Path) -> None:
            self.turn_to("Set-up")
            self.use_rig(path)

        def saved(path: Path) -> None:
            self.say(f"Saved {path}")
            self.setup.judge_again()

        page = RigPage()
        page.use_requested.connect(use)
        page.saved.connect(saved)
        self.rig_changed.connect(page.follow_file)
        return page

    @property
    def page(self) -> str:
        return self.pages.name

    @property
    def start(self) -> StartPage:
        return cast(StartPage, self.pages.page("Start"))

    @property
    def lab(self) -> "LabPage":
        return cast("LabPage", self.pages.page("Lab"))

    @property
    def figures(self) -> "FiguresPage":
        return cast("FiguresPage", self.pages.page("Figures"))

    @property
    def plan(self) -> "PlanPage":
        return cast("PlanPage", self.pages.page("Plan"))

    @property
    def training(self) -> "ScenarioPicker":
        return cast("ScenarioPicker", self.pages.page("Training"))

    @property
    def run(self) -> "RunPage | None":
        return self.watcher.run

    @property
    def alerts(self) -> Alerts | None:
        return self.watcher.alerts

    def open_path(self, path: Path) -> None:
        """A plan, a campaign file, an archive, or a run."""
        from control.campaign.named_rig import is_plan

        if is_plan(path):
            self.turn_to("Plan")
            self.plan.open(path)
        elif path.suffix.lower() == ".toml" and not path.is_dir():
            self.turn_to("Set-up")
            self.setup.open_campaign(path)
        elif path.suffix.lower() == ".eln" and not path.is_dir():
            self.turn_to("Lab")
            self.lab.open_archive(path)
        else:
            self.open_run(path)

    def open_run(self, folder: Path) -> None:
        self.watcher.open(folder)

    def launch(self, arguments: Sequence[str], folder: Path) -> None:
        """Start an engine, and watch it."""
        self.watcher.launch(arguments, folder)

    def browse(self) -> None:
        dialogs.choose_folder(self, "Open a run", self.open_run)

    def review_run(self) -> None:
        self.turn_to("Lab")
        if self.run:
            self.lab.pick(self.run.client.folder)

    def report(self) -> None:
        if self.page == "Lab":
            self.lab.runs.write_report()
        elif self.run:
            self.exports.report([self.run.client.folder])

    def heater_off(self) -> None:
        """Cut every real rig of this PC, and the run on show, which may be a simulated one."""
        self.cut_failure.hide()
        if any([self.rigs.cut_all(), self.watcher.heater_off(), self._cut_simulated_plan()]):
            self.say("HEATER OFF sent…")
        else:
            self.warn(_NOTHING_TO_CUT)
        # Whatever was about to be agreed to, or had the keyboard, must not undo the cut.
        dialogs.withdraw_questions(self)
        self.bar.pages.setFocus()

    def _withdraw_nothing_to_cut(self) -> None:
        live = any(each.listed for each in self.rigs.rigs.values())
        if live and self.notice.message.text() == _NOTHING_TO_CUT:
            self.notice.say("")

    def show_state(self) -> None:
        """In the title, and beside the other pages. A real rig's alarm comes before all else."""
        title = "boilrig"
        if self.run:
            client = self.run.client
            now, mark = client.condition, " (SIMULATED)" * client.status.simulated
            title = f"{now.word} – {client.folder.name}{mark} – {title}"
            unseen = client.running and self.page != "Run" and not self.rigs.has(client.folder)
            self.bar.state.setText(f"● {now.word}{mark.lower()}" if unseen else "")
            set_tone(self.bar.state, "alarm" if now.alarm else now.tone)
        for each in self.rigs.rigs.values():
            if each.condition.alarm and each.entry.folder != self.watcher.folder():
                title = f"{each.condition.word}: {each.name} – {title}"
        self.setWindowTitle(title)

    def _restore_geometry(self) -> None:
        saved: QByteArray = QByteArray.fromBase64(recall("layout/window").encode("ascii", "ignore"))
        if not self.restoreGeometry(saved) and (screen := self.screen()):
            room = screen.availableGeometry()
            self.resize(min(1600, room.width() - 10), min(900, room.height() - 40))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if (
            event
            and not self._may_close
            and ask_before_closing(self, self.watcher, self._close_now)
        ):
            event.ignore()
            return
        remember("layout/window", self.saveGeometry().toBase64().data().decode())
        self.pages.leave()
        self.watcher.close()
        self.rigs.close()

    def _close_now(self) -> None:
        self._may_close = True
        self.close()
