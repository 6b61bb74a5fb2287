"""Tools, Boiling curve from a quench."""

import numpy as np
import pytest

from gui.tools.quench import QuenchDialog
from tests.quenched import BODY, quench


def test_a_quench_is_reduced_and_saved_in_the_window(user, tmp_path):
    t, log, body = np.arange(0, 100, 0.1), tmp_path / "log.csv", tmp_path / "body.toml"
    np.savetxt(log, np.c_[t, quench(1)[0](t, 5e-4)], "%.3f", ",", header="time_s,tc", comments="")
    body.write_text(BODY.format(shape="cylinder", size="diameter_mm = 20", depth_mm=0.5))
    user.tool("Boiling curve")
    user.choose(log)
    dialog = user.dialog(QuenchDialog)
    dialog.wall.setCurrentText("time_s")
    user.click(dialog.body)
    user.choose(body)
    user.wait(lambda: "does not cool" in dialog.notice.message.text())
    assert not dialog.table.isEnabled()
    dialog.wall.setCurrentText("tc")
    user.wait(lambda: dialog.quench)
    assert dialog.quench.peak.q_kw_m2 == pytest.approx(2000, rel=0.08)
    assert "Minimum" in dialog.summary.text() and len(dialog.boiling.listDataItems()) == 5
    for save, name in ((dialog.table, "a.csv"), (dialog.figure, "a.png")):
        user.click(save)
        user.choose(tmp_path / name)
        user.wait((tmp_path / name).exists)
    dialog.time.setCurrentIndex(0)
    user.type(dialog.interval, "soon")
    user.wait(lambda: "not a number" in dialog.notice.message.text())
