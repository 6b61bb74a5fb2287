"""The files that docs/architecture.md gives a safety reviewer."""

import re

from tests.support import ROOT

ONLY_TELL_OR_SHOW = {"__init__.py", "alarms.py", "codes.py", "guardian_report.py", "margin.py"}


def test_the_list_has_all_of_safety_and_is_short():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \d \|(.*?)\|", text, re.MULTILINE)
    listed = {ROOT / "control" / name for row in rows for name in re.findall("`(.*?)`", row)}
    deciding = {
        p for p in (ROOT / "control/safety").glob("*.py") if p.name not in ONLY_TELL_OR_SHOW
    }
    assert deciding - listed == set()
    assert sum(len(path.read_text(encoding="utf-8").splitlines()) for path in listed) <= 3500
