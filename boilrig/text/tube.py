"""What `wall`, `roughness` and `chen` print."""

from collections.abc import Sequence

from analysis.flow_boiling import FlowCase
from analysis.roughness import PARAMETERS, Survey, change
from analysis.wall import WallCase, rig_lines
from boilrig.text.printing import number, print_line, print_table


def print_wall(cases: Sequence[WallCase]) -> None:
    lines = {
        "conductivity_w_m_k": ("Conductivity, W/(m K)", "g"),
        "h_kw_m2k": ("h, kW/(m² K)", ".2f"),
        "a_k_per_kw_m2": ("A, K per kW/m²", ".3g"),
        "a_mean_surface_k_per_kw_m2": ("A to the mean surface", ".3g"),
        "a_radial_k_per_kw_m2": ("A if conduction were radial", ".3g"),
        "correction_k": ("Correction A·q, K", ".3f"),
        "surface_spread_k": ("Spread around the surface, K", ".3f"),
        "axial_loss_pct": ("Axial loss, solid wall, %", ".2f"),
        "axial_loss_through_groove_pct": ("Axial loss, through a groove, %", ".2f"),
        "axial_loss_at_middle_pct": ("Axial loss at mid-length, %", "z.2f"),
        "centre_deficit_k": ("Cooling of the middle by the ends, K", "z.3f"),
        "grid_change_pct": ("Change in A on a grid half as fine, %", ".2f"),
    }
    results = [case.as_json() for case in cases]
    print_table(
        ["", *(case.material for case in cases)],
        [
            [label, *(number(result[key], spec) for result in results)]
            for key, (label, spec) in lines.items()
        ],
        title=f"Conduction in the wall at {cases[0].law.q / 1e3:g} kW/m²",
    )
    print_line("\n# Set these keys in the rig file, and keep its others.")
    print_line(rig_lines(cases).rstrip())


def print_roughness(first: Survey, second: Survey | None) -> None:
    columns = {"Parameter": list(PARAMETERS.values())}
    for title, each in {"Before\n": first, "After\n": second}.items() if second else [("", first)]:
        count = len(each.traces)
        heading = f"{title}mean of {count}" if count > 1 else title.strip() or "Value"
        columns[heading] = [number(each.mean(name), "z.4g") for name in PARAMETERS]
        if count > 1:
            columns[f"{title}s.d."] = [number(each.sd(name), ".2g") for name in PARAMETERS]
    if second:
        changes = [change(first, second, name) for name in PARAMETERS]
        columns["Change"] = [number(difference, "+z.3g") for difference, _ in changes]
        columns["± 95 %"] = [number(u95, ".2g") for _, u95 in changes]
    print_table(list(columns), zip(*columns.values(), strict=True))


def print_flow(cases: Sequence[FlowCase]) -> None:
    for case in cases:
        marked = [("", point) for point in case.points]
        marked += [("crossover", case.crossover)] if case.crossover else []
        marked += [("maximum", case.maximum)]
        print_table(
            ["Quality", "h", "h_mic", "h_mac", "h, textbook", ""],
            [
                [*(number(value, ".4f") for value in case.row(point).values()), mark]
                for mark, point in sorted(marked, key=lambda item: item[1].quality)
            ],
            title=f"{case.describe()}\nCoefficients in kW/(m² K)",
        )
        if not case.crossover:
            print_line("h_mac does not rise through h_mic at any quality.")
        print_line()
