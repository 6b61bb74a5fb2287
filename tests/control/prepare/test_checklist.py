"""The preparation record."""

import json

import pytest

from boiling.errors import InputError
from control.prepare import checklist


def test_a_record_is_read_by_its_keys_whatever_its_words(tmp_path):
    path, charged = tmp_path / "record.json", checklist.ticked(simulated=True)
    charged = charged._replace(detail="reworded")
    checklist.save_record(path, {"charge": "Filled", "leak": "Tight"}, {"charge": charged})
    assert checklist.load_record(path, simulated=True) == {"charge": charged}
    with pytest.raises(InputError, match="simulated rig"):
        checklist.load_record(path, simulated=False)


def test_a_record_without_keys_still_opens(tmp_path):
    items = [
        {"text": "The wire is finished and cleaned", "ok": True, "detail": "Simulated, 2026: yes"},
        {"text": "Leak test with nitrogen", "ok": None, "detail": "Not done"},
    ]
    (path := tmp_path / "record.json").write_text(json.dumps({"items": items}))
    assert list(checklist.load_record(path, simulated=True)) == ["tube"]
    with pytest.raises(InputError, match="simulated rig"):
        checklist.load_record(path, simulated=False)
