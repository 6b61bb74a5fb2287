"""A sine of 1 µm, whose Ra is 2/π, as each profilometer exports it."""

import math

import numpy as np
import openpyxl
import pytest

from boiling.errors import InputError
from boiling.roughness import measure
from daq.tables import TraceLayout, read_profile

N = 400
X_UM = np.arange(N) * 0.5
Z_UM = np.cos(2 * math.pi * (X_UM + 0.25) / 40)


def rows(form):
    return "".join(
        form.format(n=n + 1, x=x, mm=x / 1e3, z=z, nm=z * 1e3, a=z * 1e4) + "\r\n"
        for n, (x, z) in enumerate(zip(X_UM, Z_UM, strict=True))
    )


DEKTAK = (
    "Meta Data\nDate,5/14/2025\nLength,200 um\nAnalytical Results\nLabel,R,M\nRa,1,2\n\nScan Data\n"
)
EXPORTS = {
    "dektak.csv": DEKTAK + "Lateral um,Raw Angstrom,\n" + rows("{x},{a:.1f},,"),
    "vision.csv": DEKTAK + "Lateral(mm),Total Profile(Å),,\n" + rows("{mm:.4f},{a:.1f},,"),
    "tencor.txt": f"Data\ts\nPoints\t{N}\nX-Resolution\t0.5\nX-Coord.\t1\n\tRaw\tRawLevel\tNormal\n"
    + rows("{n}\t{a:.1f}\t0\t0"),
    "surfcom.tx2": f"0,20000\n{N}\n" + rows("{z:.4f}").replace(".", ","),
    "iso.smd": f"ISO 5436-2:2012\0a\0\r\nPRF\0 1 ISO5436\0\r\nCX\0 I\0 {N} mm\0 1.0e0 D\0 5e-4\r\n"
    f"CZ\0 A\0 {N} nm\0 1.0e0 D\0\r\n\3\r\nDATE 1\0\r\n\3\r\n" + rows("{nm:.2f}")
    + "\3\r\n9\r\n\3\r\n\x1a",
    "talysurf.prf": f"1 2\nSG 0 PRF\nCX M {N:e} MM 1.0e+000 D\nCZ M {N:e} MM 1.0e-007 L\nEOR\n"
    "SPACING CX 5.0e-004\nEOR\n" + rows("{a:.0f}") + "EOR\nEOF\n",
    "sigma.sig": "SigmaSurf_Data 1.0\nSPACING_UM: 0.5\nPROFILE_UM:\n" + rows("{z:.5f}"),
    "words.csv": "Weg in mm;Höhe in nm\n" + rows("{mm:.4f};{nm:.2f}"),
}  # fmt: skip


def assert_sine(path, layout=None):
    profile = read_profile(path, None, layout, notes := [])
    assert measure(profile).ra_um == pytest.approx(2 / math.pi, rel=3e-3)
    assert profile.step_mm == pytest.approx(5e-4)
    return " ".join(notes)


@pytest.mark.parametrize("name", EXPORTS)
def test_text_exports(tmp_path, name):
    (path := tmp_path / name).write_bytes(EXPORTS[name].encode("cp1252"))
    assert assert_sine(path)


def test_mitutoyo_in_inches(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("DATA")
    for x, z in zip(X_UM, Z_UM, strict=True):
        sheet.append(["Ra  25.06  µin" if x == 0 else None, None, 0, 0, x / 25_400, z / 0.0254])
    book.save(tmp_path / "a.xlsx")
    assert "Mitutoyo" in assert_sine(tmp_path / "a.xlsx")


@pytest.mark.parametrize("suffix", [".sur", ".sdf", ".pro"])
def test_binary_exports(tmp_path, suffix):
    import surfalize

    saved = tmp_path / f"a{suffix.replace('.pro', '.sur')}"
    surfalize.Surface(np.array([0 * Z_UM, Z_UM, 0 * Z_UM]), 0.5, 0.5).save(saved)
    path = saved.rename(saved.with_suffix(suffix))
    assert "the middle one of its 3 lines" in assert_sine(path)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="is damaged"):
        read_profile(path)


@pytest.mark.parametrize(
    ("form", "layout"),
    [
        ("{mm:.4f}\t{z:.5f}", TraceLayout(x_unit="mm", z_unit="um")),
        ("{n} {nm:.2f} {x}", TraceLayout("3", "2", "µm", "nm")),
        ("{nm:.2f}", TraceLayout(z_unit="nm", step_um=0.5)),
    ],
)
def test_bare_numbers_need_their_units(tmp_path, form, layout):
    (path := tmp_path / "a.txt").write_text(rows(form), newline="")
    assert_sine(path, layout)
    with pytest.raises(InputError, match=r"give --|with --"):
        read_profile(path)


@pytest.mark.parametrize("bad", ["50.0,***", "5x.0,1", "50.0,1,2,3"])
def test_one_bad_row_is_filled_in(tmp_path, bad):
    lines = ("x_um,z_um\n" + rows("{x},{z:.4f}")).splitlines()
    lines[101] = bad
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    notes = assert_sine(path)
    assert "line 102" in notes and "1 of its 400 heights" in notes
