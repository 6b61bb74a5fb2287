"""Takes notification addresses and passwords out of what is to be handed over."""

import codecs
import contextlib
import json
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from control.campaign.model import PRIVATE_TABLES
from control.notifications import ENVIRONMENT_VARIABLE
from drivers.settings import plain_key

REMOVED = "(removed)"
_MAX_TEXT_BYTES = 200_000_000
_WEB, _INSTRUMENTS = ("http", "https"), ("file", "ftp", "socket", "rfc2217")
_URL = re.compile(r"\b([A-Za-z][A-Za-z0-9]{1,20})://[^\s\"'<>\\]+", re.ASCII)
_SECRET_KEY = "(?:password|passwd|passphrase|secret|token|api[_ -]?key)"
_STATED = re.compile(
    rf"""(?i)({_SECRET_KEY}["']?[ \t]*[:=][ \t]*)(?:(["'])[^\n]*?\2|[^\s"']+)""", re.ASCII
)
_TEXT_COLUMNS = {"events": "text", "exclusions": "reason", "sessions": "detail",
                 "versions": "description"}  # fmt: skip
_JSON_COLUMNS = {"events": "data", "sessions": "snapshot", "versions": "rig"}


class Redactor:
    """Each method that takes a path changes that file, and says whether it had to."""

    def __init__(self) -> None:
        self._known = {found[0] for found in _URL.finditer(os.getenv(ENVIRONMENT_VARIABLE, ""))}
        self._hooks: dict[str, bool] = {}
        self.unsearched: list[Path] = []

    def learn(self, tables: Mapping[str, Any]) -> None:
        """The addresses in a campaign or a plan, which may look like any web page's."""
        for key, table in tables.items():
            if plain_key(key) in PRIVATE_TABLES:
                self._known |= {found[0] for found in _URL.finditer(repr(table))}

    def text(self, text: str) -> str:
        text = _URL.sub(lambda url: REMOVED if self._is_private(url) else url[0], text)
        return _STATED.sub(rf"\1\2{REMOVED}\2", text)

    def file(self, path: Path) -> bool:
        """Pictures, office files and other binary files cannot be searched."""
        with path.open("rb") as file:
            head = file.read(8192)
        wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        binary = (b"\0" in head and not wide) or head.startswith(b"%PDF")
        if binary or path.stat().st_size > _MAX_TEXT_BYTES:
            self.unsearched.append(path)
            return False
        encoding = "utf-16" if wide else "latin-1"  # which gives back every byte as it was
        new = self.text(old := path.read_bytes().decode(encoding, "replace"))
        return new != old and bool(path.write_bytes(new.encode(encoding)))

    def json_file(self, path: Path) -> bool:
        new = self._json(old := path.read_text(encoding="utf-8-sig", errors="replace"))
        return new != old and bool(path.write_text(new, encoding="utf-8"))

    def database(self, path: Path) -> bool:
        with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
            for columns, clean in ((_TEXT_COLUMNS, self.text), (_JSON_COLUMNS, self._json)):
                db.create_function("clean", 1, clean)
                for table, name in columns.items():
                    changed = f"CASE WHEN {name} NOT NULL THEN {name} != clean({name}) END"
                    db.execute(f"UPDATE {table} SET {name} = clean({name}) WHERE {changed}")
            if db.total_changes:
                db.execute("VACUUM")  # the old text would stay in the free pages
            return db.total_changes > 0

    def _json(self, text: str) -> str:
        new = self._value(old := json.loads(text))
        return text if json.dumps(new) == json.dumps(old) else json.dumps(new)

    def _value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return dict(self._items(value))
        if isinstance(value, list):
            return [self._value(item) for item in value]
        return self.text(value) if isinstance(value, str) else value

    def _items(self, table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in table.items():
            if value and re.search(f"(?i){_SECRET_KEY}$", key):
                yield key, REMOVED
            elif key not in PRIVATE_TABLES:
                yield key, self._value(value)

    def _is_private(self, url: re.Match[str]) -> bool:
        scheme, address = url[1].lower(), url[0]
        if "@" in address or any(address.startswith(known) for known in self._known):
            return True
        if scheme not in _WEB:
            return scheme not in _INSTRUMENTS
        if address not in self._hooks:
            import apprise

            # It knows the web hooks of Discord, Slack and others. Parsing one sends nothing.
            self._hooks[address] = apprise.Apprise.instantiate(address) is not None
        return self._hooks[address]
