"""`predict`, `compare` and `fit`: correlations, and how points agree with them."""

from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import ANALYSIS_PANEL, JsonFlag, PlotFile, bounded
from boilrig.source_options import Columns, Constants, Sources, Version, load_sources
from boilrig.text.printing import say, warn

app = typer.Typer()

_REFERENCE_RA_UM, _REFERENCE_MATERIAL, _USUAL_DIAMETER_MM = 0.4, "copper", 19.0
_CURVE_POINTS = 12

Csf = Annotated[float | None, bounded(1e-4, 1, "Rohsenow's surface constant.")]
H0 = Annotated[float | None, bounded(100, 1e6, "Gorenflo's h0, in place of the tabulated one.")]
MinFlux = Annotated[float, bounded(0, 20_000, "Leave out points below this heat flux.")]
By = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME,...",
        help="Group by fluid, material, roughness, pressure, curve or source; or none.",
    ),
]


@app.command(rich_help_panel=ANALYSIS_PANEL)
def predict(
    name: Annotated[
        str | None,
        typer.Argument(
            help="A correlation, all, chf, cavities or a saved fit. Leave it out for a list.",
            show_default=False,
        ),
    ] = None,
    fluid: Annotated[
        str | None, typer.Option(help="Such as R134a, or a table of properties.")
    ] = None,
    p_kpa: Annotated[float | None, bounded(1e-6, 1e6, "Absolute pressure.")] = None,
    reduced_pressure: Annotated[float | None, bounded(1e-9, 1, "In place of --p-kpa.")] = None,
    t_sat_c: Annotated[float | None, bounded(-273.15, 1000, "In place of --p-kpa.")] = None,
    q_kw_m2: Annotated[
        list[float] | None, bounded(1e-4, 20_000, "Heat flux; repeat it for a curve.")
    ] = None,
    to_q_kw_m2: Annotated[
        float | None, bounded(1e-4, 20_000, "Give a curve from --q-kw-m2 to this flux.")
    ] = None,
    ra_um: Annotated[float | None, bounded(1e-4, 1000, "Mean roughness Ra.")] = None,
    material: Annotated[str | None, typer.Option(help="copper, brass or stainless.")] = None,
    superheat_k: Annotated[
        float | None, bounded(1e-4, 2000, "For cavities; or natural convection, in place of q.")
    ] = None,
    diameter_mm: Annotated[
        float | None, bounded(0.01, 1000, "For natural convection and chf.")
    ] = None,
    width_mm: Annotated[float | None, bounded(0.01, 10_000, "For chf on a flat surface.")] = None,
    subcooling_k: Annotated[float, bounded(0, 300, "For the critical heat flux.")] = 0.0,
    csf: Csf = None,
    h0_w_m2k: H0 = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict h, the critical heat flux or the active cavities from a correlation."""
    import numpy as np

    from analysis import predict as predicting
    from boiling.correlations import CORRELATIONS, Conditions
    from boiling.correlations.registry import plain_name, with_constants
    from boiling.critical_flux import Shape, require_liquid
    from boiling.materials import find_material
    from boilrig.text import prediction as text
    from daq.tables.fluids import load_fluid

    if name is None:
        if fluid:
            raise InputError("name a correlation, or all; `boilrig predict` alone lists them")
        text.list_correlations(as_json)
        return
    word = text.ALIASES.get(plain_name(name), plain_name(name))
    special = (predicting.ALL, text.CRITICAL_FLUX, text.CAVITIES)
    named = [] if word in special else [predicting.correlation_or_fit(name, special)]
    if fluid is None:
        raise InputError("give the fluid with --fluid")
    check_plot(plot)
    if word != text.CRITICAL_FLUX and (width_mm or subcooling_k):
        raise InputError(f"--width-mm and --subcooling-k are only for {text.CRITICAL_FLUX}")
    medium = load_fluid(fluid)
    state = medium.saturation(predicting.stated_pressure(medium, p_kpa, reduced_pressure, t_sat_c))
    cylinder_mm = diameter_mm or _USUAL_DIAMETER_MM
    tube_assumed = [f"--diameter-mm is not given, so it is taken as {cylinder_mm:g}"] * (
        not (diameter_mm or width_mm)
    )
    fluxes = _fluxes(q_kw_m2 or [], to_q_kw_m2)
    if word in (text.CRITICAL_FLUX, text.CAVITIES):
        if plot:
            raise InputError(f"--plot: {word} has no curve to draw")
        if word == text.CAVITIES:
            text.show_cavities(state, fluxes, superheat_k, as_json)
        else:
            require_liquid(medium, state.t, subcooling_k)
            shape = Shape(cylinder=width_mm is None, size_m=(width_mm or cylinder_mm) / 1e3)
            text.show_critical_flux(state, shape, subcooling_k, tube_assumed, as_json)
        return
    chosen = with_constants(named or CORRELATIONS.values(), csf, h0_w_m2k)
    boiling = any(correlation.regime == "nucleate" for correlation in chosen)
    if boiling and (superheat_k or not fluxes):
        raise InputError(f"{name} is evaluated at a heat flux: give --q-kw-m2 and no --superheat-k")
    if bool(fluxes) == bool(superheat_k):
        raise InputError(f"{name} needs either --q-kw-m2 or --superheat-k")
    tube, ra = find_material(material or _REFERENCE_MATERIAL), ra_um or _REFERENCE_RA_UM
    rough = boiling and predicting.uses_roughness(chosen, state, tube)
    assumed = [
        f"{option} is not given, so it is taken as {value}"
        for option, given, value in (("--ra-um", ra_um, ra), ("--material", material, tube.name))
        if boiling and not given and (rough or option != "--ra-um")
    ]
    if any(correlation.regime != "nucleate" for correlation in chosen):
        assumed += tube_assumed
    at = Conditions(
        medium,
        state.p,
        np.array(fluxes or [1.0]) * 1e3,
        ra,
        tube,
        diameter_m=cylinder_mm / 1e3,
        superheat_k=np.array([superheat_k]) if superheat_k else None,
    )
    surface = tube.name + f", Ra {ra:g} µm" * rough if boiling else f"{cylinder_mm:g} mm tube"
    title = f"{text.describe(state)}; {surface}"
    if named:
        curves = [predicting.predict_curve(chosen[0], at)]
    else:
        curves = predicting.predict_curves(chosen, at)
    if plot:
        from analysis.figures.models import prediction_figure

        write_plot(prediction_figure(curves, title), plot)
    if named:
        text.show_curve(curves[0], state, title, assumed, as_json)
    else:
        text.show_curves(curves, state, title, assumed, as_json)


@app.command(rich_help_panel=ANALYSIS_PANEL)
def compare(
    sources: Sources,
    min_q_kw_m2: MinFlux = 0.0,
    by: By = None,
    correlation: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A correlation, a saved fit, or all. Repeatable."),
    ] = None,
    csf: Csf = None,
    h0_w_m2k: H0 = None,
    columns: Columns = None,
    constants: Constants = None,
    version: Version = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare points with each correlation, or critical heat fluxes with their estimate."""
    from analysis.compare import compare as compare_points
    from analysis.grouping import groups, parse_groupings
    from analysis.point_tables import CriticalFluxTableError
    from analysis.predict import correlations_or_fits
    from boiling.correlations import CORRELATIONS
    from boiling.correlations.registry import with_constants
    from boilrig.text.comparison import Selection, show_comparison

    check_plot(plot, sources)
    grouping = parse_groupings(by or ())
    named = correlations_or_fits(correlation or ())
    chosen = with_constants(named or CORRELATIONS.values(), csf, h0_w_m2k)
    try:
        selection = Selection.of(load_sources(sources, columns, constants, version), min_q_kw_m2)
    except CriticalFluxTableError:
        if any((min_q_kw_m2, by, correlation, csf, h0_w_m2k, version)):
            raise InputError(
                "a table of critical heat fluxes takes only --column, --set, --plot and --json"
            ) from None
        _compare_critical_fluxes(sources, columns or [], constants or [], plot, as_json)
        return
    points = selection.points
    comparisons = compare_points(points, chosen)
    compared = {comparison.correlation.name for comparison in comparisons}
    idle = [
        f"{it.name}: there are no {it.regime} points" for it in named if it.name not in compared
    ]
    if not comparisons:
        raise InputError("\n".join(idle))
    for message in idle:
        warn(message)
    grouped = groups(points, grouping) if grouping else {}
    if plot:
        from analysis.figures.parity import parity_figure

        write_plot(parity_figure(points, comparisons, grouping or ("fluid",)), plot)
    show_comparison(selection, comparisons, grouped, as_json)


@app.command(rich_help_panel=ANALYSIS_PANEL)
def fit(
    sources: Sources,
    form: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="power-law, rohsenow, silva, reduced-property, gorenflo, ribatski-jabardo, "
            "rayleigh or grashof. Repeatable; by default, all that the points suit.",
        ),
    ] = None,
    min_q_kw_m2: MinFlux = 0.0,
    by: By = None,
    hold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUE]",
            help="Keep an exponent at this value, or at its published one. Repeatable.",
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(help="Save the fit in this .toml file, as an overlay or a simulated surface."),
    ] = None,
    columns: Columns = None,
    constants: Constants = None,
    version: Version = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a correlation's constants to points, with intervals and cross-validation."""
    from analysis.fits.fit import fit_forms, parse_holds
    from analysis.fits.summary import saved_form
    from analysis.grouping import parse_groupings
    from boiling.correlations.forms import find_form
    from boilrig.text.comparison import Selection, show_fits
    from daq.surface_file import check_fit_path, save_fit

    forms = list(dict.fromkeys(map(find_form, form or ())))
    for option, given in (("--save", save), ("--plot", plot), ("--hold", hold)):
        if given and len(forms) != 1:
            raise InputError(f"{option} needs one --form, such as --form power-law")
    check_plot(plot, sources)
    if save:
        check_fit_path(save)
    grouping, held = parse_groupings(by) if by else None, parse_holds(hold or ())
    selection = Selection.of(load_sources(sources, columns, constants, version), min_q_kw_m2)
    fits = fit_forms(selection.points, forms, grouping, held)
    if save:
        save_fit(save, saved_form(fits[0]))
        say(f"Wrote {save}")
    if plot:
        from analysis.figures.models import fit_figure

        write_plot(fit_figure(fits[0]), plot)
    show_fits(selection, fits, as_json)


def _compare_critical_fluxes(
    tables: list[Path], columns: list[str], constants: list[str], plot: Path | None, as_json: bool
) -> None:
    from analysis.critical_fluxes import compare_critical_fluxes
    from analysis.point_columns import TableMapping
    from boilrig.text.comparison import show_critical_fluxes

    rows, notes = compare_critical_fluxes(tables, TableMapping.parse(columns, constants))
    if plot:
        from analysis.figures.parity import critical_flux_figure

        write_plot(critical_flux_figure(rows), plot)
    show_critical_fluxes(rows, notes, as_json)


def _fluxes(given: list[float], last: float | None) -> list[float]:
    if last is None:
        return given
    if len(given) != 1:
        raise InputError("--to-q-kw-m2 needs one --q-kw-m2 to start from")
    step = (last - given[0]) / (_CURVE_POINTS - 1)
    return [given[0] + step * index for index in range(_CURVE_POINTS)]
