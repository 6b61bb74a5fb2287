"""`wall`, `roughness` and `chen`: what is known of the tube, and of flow inside one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilrig.options import JsonFlag, PlotFile, bounded

if TYPE_CHECKING:
    from analysis.roughness import Survey
    from analysis.wall import WallCase

app = typer.Typer()

_PANEL = "Sensors and tube"
_MAX_FLUIDS = 12


@app.command(rich_help_panel=_PANEL)
def wall(
    rig: Annotated[
        str, typer.Option(help="Rig file or shipped rig that gives the tube and its materials.")
    ] = "eesc",
    material: Annotated[str | None, typer.Option(help="Only this material.")] = None,
    conductivity_w_m_k: Annotated[
        float | None, bounded(0.1, 3000, "Conductivity of the material.")
    ] = None,
    outer_diameter_mm: Annotated[float | None, bounded(0.5, 300, "In place of the rig's.")] = None,
    wall_mm: Annotated[float | None, bounded(0.05, 50, "In place of the rig's.")] = None,
    heated_length_mm: Annotated[float | None, bounded(5, 5000, "In place of the rig's.")] = None,
    groove_radius_mm: Annotated[
        float | None, bounded(0.1, 300, "Radius that the grooves reach, in place of the rig's.")
    ] = None,
    groove_width_mm: Annotated[float, bounded(0.01, 100, "Width of a groove at its top.")] = 1.5,
    grooves: Annotated[int, bounded(0, 64, "Number of grooves; 0 for solid metal.")] = 4,
    filler_w_m_k: Annotated[float, bounded(0.01, 3000, "Conductivity in the grooves.")] = 0.72,
    unheated_length_mm: Annotated[float, bounded(0, 1000, "Wetted, unheated, at each end.")] = 5.0,
    q_kw_m2: Annotated[float, bounded(0.1, 5000, "Heat flux at the outer surface.")] = 50.0,
    fluid: Annotated[str, typer.Option(help="Fluid, for Ribatski's h.")] = "R134a",
    p_kpa: Annotated[float, bounded(0.01, 50_000, "Pressure, for Ribatski's h.")] = 255.0,
    ra_um: Annotated[float, bounded(0.001, 100, "Roughness, for Ribatski's h.")] = 0.65,
    h_kw_m2k: Annotated[
        float | None, bounded(0.01, 1000, "Your own h at this flux, in place of Ribatski's.")
    ] = None,
    exponent: Annotated[
        float | None, bounded(0, 0.9, "n in h = C·q^n; by default Ribatski's, or 0.7 with your h.")
    ] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Solve conduction in the grooved tube: the wall correction A and the axial loss."""
    from analysis.wall import operating_law, rig_lines, solve_wall, tube_materials
    from boiling.errors import InputError
    from boiling.wall import GroovedTube
    from boilrig.printing import print_json, print_line, warn
    from daq.rig_file import load_rig, locate_rig

    _check_plot(plot)
    described = load_rig(locate_rig(rig, Path()))
    groove_radius_mm = groove_radius_mm or described.tube.groove_radius_mm
    if groove_radius_mm is None:
        raise InputError(f"{rig}: has no groove_radius_mm under [tube]; give --groove-radius-mm")
    radius_mm = (outer_diameter_mm or described.tube.outer_diameter_mm) / 2
    cases = []
    for name, conductivity in tube_materials(described, material, conductivity_w_m_k).items():
        tube = GroovedTube(
            radius=radius_mm / 1e3,
            bore_radius=(radius_mm - (wall_mm or described.tube.wall_mm)) / 1e3,
            groove_radius=groove_radius_mm / 1e3,
            groove_width=groove_width_mm / 1e3,
            grooves=grooves,
            heated_length=(heated_length_mm or described.tube.heated_length_mm) / 1e3,
            unheated_length=unheated_length_mm / 1e3,
            conductivity=conductivity,
            filler_conductivity=filler_w_m_k,
        )
        law = operating_law(name, fluid, p_kpa, ra_um, q_kw_m2, h_kw_m2k, exponent)
        cases.append(solve_wall(name, tube, law))
    warnings = [warning for case in cases for warning in case.warnings()]
    for warning in warnings:
        warn(warning)
    if plot:
        from analysis.figures.style import save_figure
        from analysis.figures.wall import wall_figure

        save_figure(wall_figure(cases), plot)
    if as_json:
        materials = {case.material: case.as_json() for case in cases}
        print_json({"materials": materials, "rig_lines": rig_lines(cases), "warnings": warnings})
        return
    _print_wall(cases)
    print_line("\n# Set these keys in the rig file, and keep its others.")
    print_line(rig_lines(cases).rstrip())


@app.command(rich_help_panel=_PANEL)
def roughness(
    profiles: Annotated[
        list[Path], typer.Argument(help="Traces with columns x_mm and z_um, or folders of them.")
    ],
    after: Annotated[
        list[Path] | None, typer.Option(help="A trace or folder from after the test; repeatable.")
    ] = None,
    cutoff_mm: Annotated[
        float | None, bounded(0.001, 100, "Gaussian cut-off, often 0.8; by default no filter.")
    ] = None,
    cutting_depth_um: Annotated[
        float | None, bounded(0.0001, 10_000, "For counting valleys; by default Ra/2.")
    ] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Ra, Rq, Rz and the other roughness parameters of profilometer traces."""
    from analysis.roughness import PARAMETERS, cautions, change, survey
    from boilrig.printing import print_json, warn

    _check_plot(plot, [*profiles, *(after or [])])
    first = survey(profiles, cutoff_mm, cutting_depth_um)
    second = survey(after, cutoff_mm, cutting_depth_um) if after else None
    warnings = cautions([*first.traces, *(second.traces if second else [])], cutoff_mm)
    for warning in warnings:
        warn(warning)
    if plot:
        from analysis.figures.roughness import roughness_figure
        from analysis.figures.style import save_figure

        surveys = {"Before: ": first, "After: ": second} if second else {"": first}
        save_figure(roughness_figure(surveys), plot)
    if not as_json:
        _print_roughness(first, second)
        return
    result = first.as_json() | {"cutoff_mm": cutoff_mm, "warnings": warnings}
    if second:
        changes = {name: change(first, second, name) for name in PARAMETERS}
        result["after"] = second.as_json()
        result["change"] = {name: {"value": d, "u95": u} for name, (d, u) in changes.items()}
    print_json(result)


@app.command(rich_help_panel=_PANEL)
def chen(
    fluid: Annotated[
        list[str] | None, typer.Option(help="Fluid; repeat it to compare.", show_default="R12")
    ] = None,
    p_kpa: Annotated[float, bounded(0.01, 50_000, "Saturation pressure.")] = 384.5,
    mass_flux_kg_m2s: Annotated[float, bounded(1, 20_000, "Mass flux G.")] = 300.0,
    diameter_mm: Annotated[float, bounded(0.1, 1000, "Inner diameter.")] = 10.0,
    superheat_k: Annotated[float, bounded(0.01, 200, "Wall superheat.")] = 10.0,
    quality: Annotated[
        list[float] | None,
        typer.Option(
            help="Vapour quality, from 0 to below 1; repeatable.", show_default="0 to 0.95"
        ),
    ] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Chen's flow-boiling coefficient against vapour quality."""
    from analysis.flow_boiling import USUAL_QUALITIES, flow_case
    from boiling.errors import InputError
    from boiling.flow_boiling import TubeFlow
    from boiling.fluids import find_fluid
    from boilrig.printing import number, print_json, print_line, print_table, warn

    _check_plot(plot)
    fluids = list(dict.fromkeys(map(find_fluid, fluid or ["R12"])))
    if len(fluids) > _MAX_FLUIDS:
        raise InputError(f"{len(fluids)} fluids were given; the limit is {_MAX_FLUIDS}")
    cases = [
        flow_case(
            TubeFlow(
                each.saturation(p_kpa * 1e3), mass_flux_kg_m2s, diameter_mm / 1e3, superheat_k
            ),
            quality or USUAL_QUALITIES,
        )
        for each in fluids
    ]
    for case in cases:
        for warning in case.warnings():
            warn(warning)
    if plot:
        from analysis.figures.flow_boiling import flow_boiling_figure
        from analysis.figures.style import save_figure

        save_figure(flow_boiling_figure(cases), plot)
    if as_json:
        print_json({"fluids": {f.name: c.as_json() for f, c in zip(fluids, cases, strict=True)}})
        return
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


def _check_plot(plot: Path | None, inputs: list[Path] | None = None) -> None:
    if plot:
        from analysis.figures.style import check_figure_path

        check_figure_path(plot, inputs or ())


def _print_wall(cases: "list[WallCase]") -> None:
    from boilrig.printing import number, print_table

    lines = {
        "conductivity_w_m_k": ("Conductivity, W/(m K)", "g"),
        "h_kw_m2k": ("h, kW/(m² K)", ".2f"),
        "a_k_per_kw_m2": ("A, K per kW/m²", ".3g"),
        "a_mean_surface_k_per_kw_m2": ("A to the mean surface", ".3g"),
        "a_radial_k_per_kw_m2": ("A if conduction were radial", ".3g"),
        "correction_k": ("Correction A·q, K", ".3f"),
        "surface_spread_k": ("Spread round the surface, K", ".3f"),
        "axial_loss_pct": ("Axial loss, solid wall, %", ".2f"),
        "axial_loss_through_groove_pct": ("Axial loss, through a groove, %", ".2f"),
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


def _print_roughness(first: "Survey", second: "Survey | None") -> None:
    from analysis.roughness import PARAMETERS, change
    from boilrig.printing import number, print_table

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
