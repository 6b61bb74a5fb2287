"""Prints what `check` found at the instruments."""

from collections.abc import Sequence

from boilrig.text.printing import number, print_line, print_table
from control.prepare.rehearsal import Noise, Rehearsal
from daq.acquire.survey import InstrumentReport, LiveReading


def print_survey(reports: Sequence[InstrumentReport]) -> None:
    """Each instrument with its identity and live readings, or with what to do about it."""
    print_table(
        ["instrument", "driver", "state", "found"],
        [
            [report.name, report.driver, "ok" if report.ok else "FAILED", _findings(report)]
            for report in reports
        ],
        title="Instruments",
        wrap=["found"],
    )


def print_rehearsal(found: Rehearsal) -> None:
    if found.timings:
        print_line()
        print_table(
            ["instrument", "read", "command", "sample\ninterval", "between\ncommands", "watchdog"],
            [
                [
                    t.instrument,
                    *(number(s, ".3f") for s in (t.read_s, t.command_s, t.interval_s)),
                    *(number(t.between_commands_s, ".3f"), number(t.watchdog_s, "g")),
                ]
                for t in found.timings
            ],
            title=f"The longest times in {found.samples} samples of all instruments, in seconds",
        )
    if found.noise:
        print_line()
        print_table(
            ["channel", "σ", "spread over\na window", "band", ""],
            [
                [n.channel, f"{n.sigma_k:.3f}", f"{n.spread_k:.2f}", n.band_k, _verdict(n)]
                for n in found.noise
            ],
            title="Noise, in kelvin",
        )


def _verdict(noise: Noise) -> str:
    if noise.too_noisy:
        return "TOO NOISY"
    return "ok" if noise.spread_k < noise.band_k else "unsure: try --rehearse-s 120"


def _findings(report: InstrumentReport) -> str:
    lines = [report.identity, *map(_reading, report.readings), report.problem]
    return "\n".join(filter(None, lines))


def _reading(reading: LiveReading) -> str:
    value = f"{number(reading.value, '.5g')} {reading.unit}".rstrip()
    return f"{reading.channel}: {reading.fault or reading.state or value}"
