"""What `calibrate` prints."""

from analysis.calibration import CalibrationResult
from boilrig.text.printing import number, print_line, print_table


def print_calibration(result: CalibrationResult) -> None:
    """Each sensor's polynomial and uncertainty, then the residuals at each level."""
    taken = result.readings
    unit, fits = taken.difference_unit, result.fits
    levels = len({condition.level for condition in result.conditions})
    runs = len(set(taken.runs))
    print_line(
        f"{'SIMULATED: ' * taken.simulated}{runs} cycle{'s' * (runs > 1)} through "
        f"{levels} levels, from {taken.reference.min():z.5g} "
        f"to {taken.reference.max():z.5g} {taken.unit}."
    )
    if result.u95_reference:
        print_line(f"U95 includes the reference's own {result.u95_reference:.3g} {unit}.")
    else:
        print_line("U95 treats the reference as exact.")
    print_line()
    terms = len(next(iter(fits.values())).coefficients)
    print_table(
        [
            "channel", f"offset\n{taken.unit}", "slope", *(f"c{n}" for n in range(2, terms)),
            f"S\n{unit}", "deg. of\nfreedom", "t95", f"U95\n{unit}", f"hysteresis\n{unit}",
            "largest\nresidual",
        ],
        [
            [
                name,
                *(number(c, ".6f" if n < 2 else ".4e") for n, c in enumerate(fit.coefficients)),
                number(fit.s, ".3f"), number(fit.degrees_of_freedom, ".1f"),
                *(number(x, ".3f") for x in (fit.t95, fit.u95, fit.hysteresis)),
                number(max(fit.residuals, key=abs), "+.3f"),
            ]
            for name, fit in fits.items()
        ],
    )  # fmt: skip
    print_line()
    print_table(
        [f"level, {taken.unit}", "going", *fits],
        [
            [
                number(condition.level, "z.2f"),
                condition.direction,
                *(
                    f"{fit.residuals[list(condition.rows)].mean():+.3f} "
                    f"({number(fit.deviations[i], '.3f')})"
                    for fit in fits.values()
                ),
            ]
            for i, condition in enumerate(result.conditions)
        ],
        title=f"Mean residual (and s) at each level, {unit}",
    )
