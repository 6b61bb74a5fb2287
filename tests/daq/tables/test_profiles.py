import math

import numpy as np
import pytest

from boiling.errors import InputError
from daq.tables import mean_ra_um, read_profile

X = np.arange(1600) * 0.00125
Z = np.cos(2 * math.pi * (X + 0.000625) / 0.1)


def trace(path, x=X, z=Z, header="x_mm,z_um", row="{:.6f},{:.9f}", encoding="utf-8"):
    path.write_text("\n".join([header, *map(row.format, x, z)]), encoding=encoding)
    return path


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"x": X[::-1]},
        {"row": "{:.4f},{:.5f}"},
        {"header": "Tube 4\n\nX (mm);Z (µm)", "row": "{:.6f};{:.5f}", "encoding": "cp1252"},
        {"header": "x [µm],z [nm]", "x": X * 1e3, "z": Z * 1e3},
        {"header": "x_mm,z_mm", "z": Z / 1e3},
        {"header": "Gauge,7\nDistance (mm),Height (µm)"},
    ],
    ids=["clean", "backwards", "x rounded", "titled", "µm and nm", "mm", "in words"],
)
def test_a_trace_as_instruments_save_it(tmp_path, form):
    path = trace(tmp_path / "a.csv", **form)
    assert mean_ra_um([path], None) == pytest.approx(2 / math.pi, rel=1e-3)
    assert read_profile(path).step_mm == pytest.approx(0.00125, rel=1e-4)


def test_the_mean_of_a_folder_with_waviness_filtered_out(tmp_path):
    for amplitude in (1, 3):
        trace(tmp_path / f"{amplitude}.csv", z=amplitude * Z + 2 * np.sin(X * 1.5))
    (tmp_path / "photo.jpg").write_bytes(b"\xff\xd8")
    assert mean_ra_um([tmp_path], 0.3) == pytest.approx(4 / math.pi, rel=0.005)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"x": X[:20]}, "too short: it has 20 points"),
        ({"x": np.delete(X, range(700, 760))}, "line 702: the trace is too unevenly spaced"),
        ({"x": np.where(np.arange(X.size) == 70, X[68], X)}, "line 72: .* too unevenly spaced"),
        ({"x": X * 0}, "x never changes"),
        ({"z": Z * 1e200}, "too large"),
        ({"z": np.where(X < 0.2, np.nan, Z)}, "160 of its 1,600 heights are missing"),
        ({"header": "x_mm", "row": "{:.6f}"}, "both the distance and the height"),
        ({"z": X * 0 + 3}, "straight line"),
        ({"header": "x_mm,height"}, "'height' states no unit"),
    ],
)
def test_a_bad_trace_names_the_file_and_the_cause(tmp_path, form, cause):
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        mean_ra_um([trace(tmp_path / "a.csv", **form)], None)


@pytest.mark.parametrize("code", [-9999, 32767, -999.99, 1e38])
def test_a_code_for_no_data_is_a_missing_height(tmp_path, code):
    holed, notes = np.where(np.arange(Z.size) % 400 == 7, code, Z), []
    profile = read_profile(trace(tmp_path / "a.csv", z=holed), notes=notes)
    assert np.abs(profile.z_um).mean() == pytest.approx(2 / math.pi, rel=2e-3)
    assert "4 of its 1,600 heights are missing" in notes[-1]


@pytest.mark.parametrize(
    ("z", "doubt"),
    [
        (Z * 1e3, "check the unit of height"),
        (Z * 1e-6, "check the unit of height"),
        (np.where(np.arange(Z.size) == 7, 555, Z), "far from all the others"),
    ],
)
def test_heights_that_are_hard_to_believe_are_remarked(tmp_path, z, doubt):
    read_profile(trace(tmp_path / "a.csv", z=z, row="{:.6f},{:.6e}"), notes=(notes := []))
    assert [doubt in note for note in notes] == [True]
