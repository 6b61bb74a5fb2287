"""What `steady` prints."""

from boilrig.text.printing import number, print_line, print_table
from control.quality.steady_log import Log, Plateaus


def print_plateaus(log: Log, found: Plateaus, band_k: float, window_s: float) -> None:
    units = log.band_units()
    band = " and ".join(f"{band_k:g} {unit}" for unit in dict.fromkeys(units))
    rule = f"within {band} for {window_s:g} s"
    print_line(
        f"{len(log.seconds):,} rows over {log.seconds[-1]:.1f} s, one every {log.interval_s:.3g} s."
    )
    if found.points:
        print_line(f"First steady ({rule}) at {found.first_steady_s:.2f} s.")
    else:
        print_line(f"Never steady ({rule}).")
    if found.best_spread_k is None:
        print_line(f"The log has no period without gaps that lasts {window_s:g} s.")
    else:
        print_line(
            f"Best spread: {found.best_spread_k:.3f} {units[found.best_column]}, in the window "
            f"that ends at {found.best_at_s:.2f} s."
        )
    if found.missing_samples:
        print_line(f"Rows left out for a bad reading or a spike: {found.missing_samples:,}.")
    if found.points:
        print_line(
            f"\nEach row is one steady window of {window_s:g} s, which ends at elapsed_s. "
            "The means are in the units of the log."
        )
        print_table(
            ["elapsed_s", *log.names],
            [
                [number(point.elapsed_s, ".2f"), *(number(x, ".3f") for x in point.means.values())]
                for point in found.points
            ],
        )
