"""`wall`, `roughness` and `chen`: what is known of the tube, and of flow inside one."""

from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import TUBE_PANEL, HeaderRow, JsonFlag, PlotFile, bounded
from boilrig.text.printing import print_json, warn

app = typer.Typer()

_MAX_FLUIDS = 12


@app.command(rich_help_panel=TUBE_PANEL)
def wall(
    rig: Annotated[
        str, typer.Option(help="Rig file or shipped rig that gives the tube and its materials.")
    ] = "eesc",
    material: Annotated[str | None, typer.Option(help="Only this material.")] = None,
    conductivity_w_m_k: Annotated[
        float | None, bounded(0.1, 3000, "Conductivity of the material.")
    ] = None,
    outer_diameter_mm: Annotated[
        float | None, bounded(0.5, 300, "Replaces the rig file's value.")
    ] = None,
    wall_mm: Annotated[float | None, bounded(0.05, 50, "Replaces the rig file's value.")] = None,
    heated_length_mm: Annotated[
        float | None, bounded(5, 5000, "Replaces the rig file's value.")
    ] = None,
    groove_radius_mm: Annotated[
        float | None, bounded(0.1, 300, "Radius that the grooves reach, in place of the rig's.")
    ] = None,
    groove_width_mm: Annotated[float, bounded(0.01, 100, "Width of a groove at its top.")] = 1.5,
    grooves: Annotated[int, bounded(0, 64, "Number of grooves; 0 for solid metal.")] = 4,
    filler_w_m_k: Annotated[float, bounded(0.01, 3000, "Conductivity in the grooves.")] = 0.72,
    unheated_length_mm: Annotated[
        float, bounded(0, 1000, "The unheated length in the liquid, at each end.")
    ] = 5.0,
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
    from boiling.wall import GroovedTube
    from boilrig.text.tube import print_wall
    from daq.rig.loading import load_rig, locate_rig

    check_plot(plot)
    described = load_rig(locate_rig(rig, Path()))
    if described.tube is None:
        raise InputError(f"{rig}: has no [tube], and this command solves a tube's wall")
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
        from analysis.figures.wall import wall_figure

        write_plot(wall_figure(cases), plot)
    if as_json:
        materials = {case.material: case.as_json() for case in cases}
        print_json({"materials": materials, "rig_lines": rig_lines(cases), "warnings": warnings})
    else:
        print_wall(cases)


@app.command(rich_help_panel=TUBE_PANEL)
def roughness(
    profiles: Annotated[
        list[Path], typer.Argument(help="Profilometer exports or tables, or folders of them.")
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
    x_column: Annotated[str | None, typer.Option(help="The distances: a name or number.")] = None,
    z_column: Annotated[str | None, typer.Option(help="The heights: a name or number.")] = None,
    x_unit: Annotated[str | None, typer.Option(help="If the file does not say: mm, um...")] = None,
    z_unit: Annotated[str | None, typer.Option(help="If the file does not say: um, nm...")] = None,
    step_um: Annotated[
        float | None, bounded(1e-5, 1e5, "The spacing, for a table of heights alone.")
    ] = None,
    header_row: HeaderRow = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Calculate Ra, Rq, Rz and the other roughness parameters of profilometer traces."""
    from analysis.roughness import PARAMETERS, cautions, change, survey
    from boilrig.text.tube import print_roughness
    from daq.tables.profiles import TraceLayout

    check_plot(plot, [*profiles, *(after or [])])
    layout = TraceLayout(x_column, z_column, x_unit, z_unit, step_um, header_row)
    first = survey(profiles, cutoff_mm, cutting_depth_um, layout)
    second = survey(after, cutoff_mm, cutting_depth_um, layout) if after else None
    warnings = cautions([*first.traces, *(second.traces if second else [])], cutoff_mm)
    for warning in warnings:
        warn(warning)
    if plot:
        from analysis.figures.roughness import roughness_figure

        surveys = {"Before: ": first, "After: ": second} if second else {"": first}
        write_plot(roughness_figure(surveys), plot)
    if not as_json:
        print_roughness(first, second)
        return
    result = first.as_json() | {"cutoff_mm": cutoff_mm, "warnings": warnings}
    if second:
        changes = {name: change(first, second, name) for name in PARAMETERS}
        result["after"] = second.as_json()
        result["change"] = {name: {"value": d, "u95": u} for name, (d, u) in changes.items()}
    print_json(result)


@app.command(rich_help_panel=TUBE_PANEL)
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
    """Calculate Chen's flow-boiling coefficient against vapour quality."""
    from analysis.flow_boiling import USUAL_QUALITIES, flow_case
    from boiling.flow_boiling import TubeFlow
    from boiling.fluids import find_fluid
    from boilrig.text.tube import print_flow

    check_plot(plot)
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

        write_plot(flow_boiling_figure(cases), plot)
    if as_json:
        print_json({"fluids": {f.name: c.as_json() for f, c in zip(fluids, cases, strict=True)}})
    else:
        print_flow(cases)
