import pytest

from analysis.figures.chart import chart_figure
from analysis.lab.chart import compose, load_sources_of
from analysis.lab.figure_file import FigureSpec, load_figure, save_figure_file
from daq.store import correcting
from tests.lab_runs import curve, lab_run


@pytest.fixture
def lab(tmp_path):
    for name, material in (("Cu-1", "copper"), ("Brass-1", "brass")):
        points = curve(1, material=material, p_kpa=256) + curve(2, material=material, p_kpa=488)
        lab_run(tmp_path / "lab/runs" / material, name, points)
    return tmp_path / "lab"


def chart_of(lab, **keys):
    spec = FigureSpec.model_validate({"sources": ["."]} | keys)
    return compose(spec, load_sources_of(spec, lab), lab)


def test_colour_marker_and_legend_follow_what_differs(lab):
    chart = chart_of(lab)
    assert [each.label for each in chart.series] == [
        "Cu-1, copper, 256 kPa", "Cu-1, copper, 488 kPa",
        "Brass-1, brass, 256 kPa", "Brass-1, brass, 488 kPa",
    ]  # fmt: skip
    assert chart.shared == "R134a, Ra 0.5 µm"
    for keys, (slow, fast) in (({}, "cm"), ({"colour_by": "pressure"}, "mc")):
        a, b, c, d = ({"c": s.colour, "m": s.marker} for s in chart_of(lab, **keys).series)
        assert a[slow] == b[slow] != c[slow] == d[slow] and a[fast] == c[fast] != b[fast] == d[fast]


def test_repeats_are_told_apart(tmp_path):
    for name, age_h in (("a", 1), ("b", 20), ("c", 20)):
        lab_run(tmp_path / name, "Cu-1", ages_h=(0, age_h))
    series = chart_of(tmp_path).series
    assert [each.label for each in series] == ["aged 1.0 h", "aged 20.0 h (1)", "aged 20.0 h (2)"]
    assert len({(each.colour, each.marker) for each in series}) == 3


def test_three_materials_with_the_published_curves_as_the_third(lab):
    stainless = {
        "source": "stelute-2004",
        "material": "stainless",
        "fluid": "R-134a",
        "ra_um": 0.07,
    }
    picks = [{"source": ".", "p_kpa": 255}, stainless | {"p_kpa": 255}]
    series = chart_of(lab, sources=[".", "stelute-2004"], pick=picks).series
    assert [each.traits["material"] for each in series[:3]] == ["copper", "brass", "stainless"]
    assert len({each.colour for each in series}) == 3 and "Stelute" in series[2].label


def test_a_saved_figure_is_drawn_again_after_a_move_and_with_newer_data(lab, tmp_path, cli):
    keys = [each.key for each in chart_of(lab, pick=[{"p_kpa": 488}]).series]
    spec = FigureSpec(sources=["."], pick=[{"p_kpa": 488}], labels={keys[0]: "$5 tube_1$"})
    save_figure_file(spec, lab, lab / "figures/f.toml")
    lab = lab.rename(tmp_path / "moved")
    (lab / "runs/copper").rename(lab / "renamed")
    correcting.void(lab / "runs/brass", "air")
    lab_run(lab / "new", "Cu-2")
    drawn = cli("plot", lab / "figures/f.toml", "--out", lab / "f.svg", "--json").json()
    assert [each["label"] for each in drawn["curves"]] == ["$5 tube_1$", "Cu-2"]
    assert "$5 tube_1$" in (lab / "f.svg").read_text(encoding="utf-8")
    assert cli("plot", lab, "--curve", keys[0], "--log", "--save", lab / "g.toml").code == 0
    assert load_figure(lab / "g.toml").x.log
    assert len(cli("plot", lab / "g.toml", "--json").json()["curves"]) == 1
    for bad in (["--save", lab / "g.toml"], ["--specimen", "Cu-9"], ["--colour-by", "taste"]):
        assert cli("plot", lab, *bad).code == 2


def test_the_export_is_the_chart(lab):
    x = {"log": True, "label": "Flux", "limits": [5, 100]}
    chart = chart_of(lab, kind="h-q", x=x, overlays=["cooper"], pick=[{"material": "brass"}])
    (axes,) = chart_figure(chart).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")
    assert (axes.get_xlabel(), axes.get_xlim()) == ("Flux", (5, 100))
    assert chart.series[0].y == pytest.approx([0.5 * q**0.7 for q in (60, 40, 20)])
    assert "q = 40 kW/m²" in chart.series[0].tell(1)
    dashed = [line for line in axes.lines if line.get_linestyle() == "--"]
    q, h = dashed[0].get_data()
    assert len(dashed) == 2 and h[-1] / h[0] == pytest.approx((q[-1] / q[0]) ** 0.67)  # Cooper's
