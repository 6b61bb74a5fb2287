"""Light and dark colours, and the style sheet that widgets opt into by their `role`."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import cast

from PyQt6.QtCore import QObject, Qt
from PyQt6.QtGui import QColor, QFont, QFontDatabase, QFontMetrics, QGuiApplication, QPalette
from PyQt6.QtWidgets import QApplication

from analysis import palette
from gui.settings import recall, remember
from gui.signals import signal

MODES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """Each tone is a colour for text, with a `_tint` to put behind ordinary text."""

    window: str
    card: str
    stripe: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    accent_tint: str
    good: str
    good_tint: str
    warning: str
    warning_tint: str
    alarm: str
    alarm_tint: str
    simulated: str
    simulated_tint: str


LIGHT = Colours(
    window="#F1F3F6", card="#FFFFFF", stripe="#F7F8FA", border="#D3D8DF", text="#1A2029",
    muted="#59636F", faint="#98A1AD",
    accent="#00649E", on_accent="#FFFFFF", accent_tint="#DFEDF7",
    good="#00704F", good_tint="#DCF2E9", warning="#875200", warning_tint="#FDEFCF",
    alarm="#B3261E", alarm_tint="#FBE3E0", simulated="#5B3A9E", simulated_tint="#EAE2F8",
)  # fmt: skip
DARK = Colours(
    window="#14181D", card="#1D232B", stripe="#222932", border="#39424E", text="#E7EBF0",
    muted="#9FAAB8", faint="#66717F",
    accent="#62B8EC", on_accent="#0B1620", accent_tint="#1B3548",
    good="#56D0A2", good_tint="#16382E", warning="#F2B94B", warning_tint="#403214",
    alarm="#FF8F85", alarm_tint="#4A1F1D", simulated="#CDB8F7", simulated_tint="#342A50",
)  # fmt: skip

_SHEET = Template("""
QLabel[role="title"] { font-size: 20pt; font-weight: 600; }
QLabel[role="heading"] { font-size: 12pt; font-weight: 600; }
QLabel[role="figure"] { font-size: 24pt; font-weight: 600; }
QLabel[role="strong"] { font-weight: 600; }
QLabel[role="muted"], QLabel[tone="muted"] { color: $muted; }
QLabel[tone="accent"] { color: $accent; }
QLabel[tone="good"] { color: $good; }
QLabel[tone="warning"] { color: $warning; }
QLabel[tone="alarm"] { color: $alarm; }
QLabel[tone="simulated"] { color: $simulated; }
QFrame[role="card"] { background: $card; border: 1px solid $border; border-radius: 8px; }
QFrame[role="notice"] { background: $accent_tint; border-radius: 6px; }
QFrame[tone="good"][role="notice"] { background: $good_tint; }
QFrame[tone="warning"][role="notice"] { background: $warning_tint; }
QFrame[tone="alarm"][role="notice"] { background: $alarm_tint; }
QFrame[tone="simulated"][role="notice"] { background: $simulated_tint; }
QFrame[tone="muted"][role="notice"] { background: $border; }
QFrame[tone="siren"][role="notice"] { background: #B3261E; }
QFrame[tone="siren"][role="notice"] > QLabel { color: white; }
QFrame[role="bar"] { background: $card; border-bottom: 1px solid $border; }
QPushButton {
    background: $card; color: $text; border: 1px solid $border; border-radius: 6px;
    padding: 5px 12px; outline: none;
}
QPushButton:hover, QPushButton:checked { background: $accent_tint; }
QPushButton:pressed { background: $border; }
QPushButton[role="primary"] {
    background: $accent; color: $on_accent; border-color: $accent; font-weight: 600;
}
QPushButton[role="flat"] { background: transparent; border-color: transparent; }
QPushButton[role="flat"]:hover, QPushButton[role="flat"]:checked { background: $accent_tint; }
QPushButton[role="danger"] {
    background: #B3261E; color: white; border-color: #B3261E; font-size: 13pt; font-weight: 700;
    padding: 6px 18px;
}
QPushButton:disabled { background: $window; color: $faint; border-color: $border; }
QPushButton[role="flat"]:disabled { background: transparent; border-color: transparent; }
QPushButton:focus { border-color: $text; }
QPushButton::menu-indicator { subcontrol-position: right center; right: 4px; }
QLineEdit { background: $card; border: 1px solid $border; border-radius: 5px; padding: 4px 5px; }
QPlainTextEdit { background: $card; border: 1px solid $border; border-radius: 5px; }
QLineEdit:focus, QPlainTextEdit:focus { border-color: $accent; }
QLineEdit:disabled { background: $window; }
QLineEdit[tone="alarm"], QPlainTextEdit[tone="alarm"] {
    border-color: $alarm; background: $alarm_tint;
}
QProgressBar { background: $border; border: none; border-radius: 4px; max-height: 8px; }
QProgressBar::chunk { background: $accent; border-radius: 4px; }
QProgressBar[tone="good"]::chunk { background: $good; }
QProgressBar[tone="warning"]::chunk { background: $warning; }
QTabWidget::pane { background: $card; border: 1px solid $border; border-radius: 8px; }
QTabBar::tab { color: $muted; padding: 5px 12px; border-bottom: 2px solid transparent; }
QTabBar::tab:selected { color: $text; border-bottom-color: $accent; }
QTabBar::tab:focus { color: $accent; }
QTabBar::tab:disabled { color: $faint; }
QTabBar[role="pages"]::tab { font-weight: 600; padding: 9px 14px; }
QTableView, QListView, QTreeView { border: none; }
QHeaderView::section {
    background: $card; color: $muted; border: none; border-bottom: 1px solid $border;
    padding: 3px 6px;
}
QListWidget::item { padding: 3px 0; }
QHeaderView { background: $card; }
QScrollBar { background: transparent; width: 10px; height: 10px; }
QScrollBar::handle { background: $border; border-radius: 3px; margin: 2px; }
QScrollBar::handle:vertical { min-height: 24px; }
QScrollBar::handle:horizontal { min-width: 24px; }
QScrollBar::handle:hover { background: $muted; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page, QAbstractScrollArea::corner { background: transparent; }
QScrollArea { border: none; }
QScrollArea, QScrollArea > QWidget > QWidget[role="clear"], QSplitter::handle {
    background: transparent;
}
QToolTip { background: $card; color: $text; border: 1px solid $border; padding: 4px; }
""")


class Theme(QObject):
    """Whatever paints itself reads `colours`, and paints again on `changed`."""

    changed = signal()

    def __init__(self) -> None:
        super().__init__()
        self.colours = LIGHT
        self.mode = mode if (mode := recall("theme")) in MODES else "system"
        QApplication.setStyle("Fusion")
        if not QFontMetrics(QApplication.font()).inFontUcs4(ord("A")):  # no font is installed
            use_bundled_font()
        if hints := QGuiApplication.styleHints():
            hints.colorSchemeChanged.connect(self._apply)
        self._apply()

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        remember("theme", mode)
        self._apply()

    def series(self, index: int) -> str:
        """The colour-blind-safe colour of a series, adjusted to show on a dark ground."""
        colour = palette.colour(index)
        if self.colours is LIGHT:
            return colour
        swaps = {palette.BLACK: DARK.text, palette.BLUE: "#2F8FDB", palette.SKY: "#A5DAF8"}
        return swaps.get(colour, colour)

    def _apply(self) -> None:
        hints = QGuiApplication.styleHints()
        system_is_dark = hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark
        dark = system_is_dark if self.mode == "system" else self.mode == "dark"
        self.colours = DARK if dark else LIGHT
        QApplication.setPalette(colours := _palette(self.colours))
        if dark:  # Fusion outlines these in a darker shade of their window, which would vanish
            colours.setColor(QPalette.ColorRole.Window, QColor(self.colours.faint).lighter(115))
        for kind in (
            "QCheckBox",
            "QRadioButton",
            "QComboBox",
            "QMenu",
            "QListWidget",
            "QTreeWidget",
        ):
            QApplication.setPalette(colours, kind)
        application().setStyleSheet(_SHEET.substitute(asdict(self.colours)))
        self.changed.emit()


def use_bundled_font() -> None:
    """DejaVu Sans, which comes with Matplotlib."""
    import matplotlib

    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        QFontDatabase.addApplicationFont(str(Path(matplotlib.get_data_path(), "fonts/ttf", name)))
    QApplication.setFont(QFont("DejaVu Sans", 9))


def application() -> QApplication:
    return cast(QApplication, QApplication.instance())


@cache
def theme() -> Theme:
    """The application's one theme, applied when first asked for."""
    return Theme()


def _palette(colours: Colours) -> QPalette:
    role = QPalette.ColorRole
    result = QPalette(QColor(colours.card), QColor(colours.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for part, colour in {
        role.Base: colours.card,
        role.AlternateBase: colours.stripe,
        role.ToolTipBase: colours.card,
        role.PlaceholderText: colours.muted,
        role.Highlight: colours.accent,
        role.HighlightedText: colours.on_accent,
        role.Accent: colours.accent,
        role.Link: colours.accent,
        **dict.fromkeys(texts, colours.text),
    }.items():
        result.setColor(part, QColor(colour))
    for part in texts:
        result.setColor(QPalette.ColorGroup.Disabled, part, QColor(colours.faint))
    return result
