"""The Help window: the list of pages, a search, and the page on show."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PyQt6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from gui import dialogs
from gui.help import manual
from gui.theme import theme
from gui.widgets import button, column, row

_PICTURE_WIDTH = 720
_PLACE = Qt.ItemDataRole.UserRole


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Qt would show a screenshot at its full size, and an example file as one paragraph."""
        path = Path(self.source().resolved(name).toLocalFile())
        if kind != QTextDocument.ResourceType.ImageResource.value:
            text = path.read_text(encoding="utf-8")
            return text if path.suffix == ".md" else f"# {path.name}\n\n```\n{text}\n```"
        picture, ratio = QImage(str(path)), self.devicePixelRatioF()
        width = round(min(picture.width(), _PICTURE_WIDTH) * ratio)
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("boilrig manual")
        self.words, self.entries, self.text = QLineEdit(), QListWidget(), _Browser()
        self.words.setPlaceholderText("Search the manual")
        self.words.setAccessibleName("Search the manual")
        self.words.textChanged.connect(self._list)
        self.entries.setAccessibleName("Pages")
        self.entries.setWordWrap(True)
        self.entries.currentItemChanged.connect(self._choose)
        for part in (self.words, self.entries):
            part.setFixedWidth(270)
        self.text.setOpenLinks(False)
        self.text.anchorClicked.connect(lambda link: self.go(self.text.source().resolved(link)))
        self.text.sourceChanged.connect(self._arrange)
        self.back = button("Back", self.text.backward)
        self.back.setAutoDefault(False)
        self.back.setEnabled(False)
        self.text.backwardAvailable.connect(self.back.setEnabled)
        self.setLayout(layout := row(column(self.words, self.entries, self.back), self.text))
        layout.setContentsMargins(10, 10, 10, 10)
        self.resize(1090, 660)
        self._list()

    def go(self, place: QUrl) -> None:
        if place.isLocalFile():
            self.text.setSource(place, QTextDocument.ResourceType.MarkdownResource)
        else:
            QDesktopServices.openUrl(place)

    def _choose(self, item: QListWidgetItem | None) -> None:
        if item and (place := item.data(_PLACE)):
            self.go(place)

    def _list(self) -> None:
        self.entries.clear()
        if query := self.words.text().strip():
            for page, heading, _ in (matches := manual.search(query)):
                words = ": ".join(dict.fromkeys([page.title, heading]))
                self._add(words, _place(f"{page.name}#{manual.anchor(heading)}"))
            if not matches:
                self._add("No section has all these words")
            return
        pages = manual.pages().values()
        for group in manual.GROUPS.values():
            self._add(group.upper())
            for page in (page for page in pages if page.group == group):
                self._add(page.title, QUrl.fromLocalFile(str(page.path)))

    def _add(self, words: str, place: QUrl | None = None) -> None:
        item = QListWidgetItem(words, self.entries)
        item.setData(_PLACE, place)
        if place is None:
            item.setFlags(Qt.ItemFlag.NoItemFlags)

    def _arrange(self, place: QUrl) -> None:
        """Qt's Markdown gives a heading no anchor and no space, and a table's cells no padding."""
        document = self.text.document()
        assert document is not None
        document.setDocumentMargin(14)
        (edit := QTextCursor(document)).beginEditBlock()
        block = document.begin()
        while block.isValid():
            cursor, style = QTextCursor(block), block.blockFormat()
            if style.headingLevel():
                style.setTopMargin(18)
                style.setBottomMargin(6)
                cursor.setBlockFormat(style)
                cursor.movePosition(cursor.MoveOperation.EndOfBlock, cursor.MoveMode.KeepAnchor)
                (mark := QTextCharFormat()).setAnchor(True)
                mark.setFontWeight(700)  # also where the heading is code
                mark.setProperty(mark.Property.FontSizeAdjustment, 4 - style.headingLevel())
                mark.setAnchorNames([manual.anchor(block.text())])
                cursor.mergeCharFormat(mark)
            block = block.next()
        for table in document.findChildren(QTextTable):
            (grid := table.format()).setCellPadding(4)
            grid.setBorderBrush(QColor(theme().colours.border))
            grid.setBorderCollapse(False)
            grid.setCellSpacing(0)
            table.setFormat(grid)
        edit.endEditBlock()
        self.text.scrollToAnchor(place.fragment())


def _place(topic: str) -> QUrl:
    name, _, heading = topic.partition("#")
    place: QUrl = QUrl.fromLocalFile(str(manual.find_page(name).path))
    place.setFragment(heading or None)
    return place


def show_help(parent: QWidget, topic: str) -> HelpWindow:
    """`topic` is a page's name, or NAME#HEADING. A window has one Help window."""
    owner = parent.window() or parent
    shown = (each for each in owner.findChildren(HelpWindow) if each.isVisible())
    window = next(shown, None) or HelpWindow(owner)
    dialogs.present(window)
    window.go(_place(topic))
    window.words.setFocus()
    return window
