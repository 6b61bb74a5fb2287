"""A splitter whose sizes are remembered."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSplitter, QWidget

from gui.settings import recall, remember


class Splitter(QSplitter):
    """`parts` gives each widget's share of the room, until the user drags a handle."""

    def __init__(self, name: str, parts: dict[QWidget, int], *, upright: bool = False) -> None:
        super().__init__(Qt.Orientation.Vertical if upright else Qt.Orientation.Horizontal)
        self._key = f"layout/{name}"
        self.setChildrenCollapsible(False)
        self.setHandleWidth(8)
        saved = [int(size) for size in recall(self._key).split() if size.isdecimal()]
        usable = len(saved) == len(parts) and all(0 < size < 100_000 for size in saved)
        shares = saved if usable else list(parts.values())
        for part in parts:
            self.addWidget(part)
        # Sizes beyond any screen are scaled down in proportion.
        self.setSizes([100_000 * share // sum(shares) for share in shares])
        self.splitterMoved.connect(self._remember)

    def _remember(self) -> None:
        remember(self._key, " ".join(map(str, self.sizes())))
