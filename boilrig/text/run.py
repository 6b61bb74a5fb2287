"""A run's points, events and status as lines of text."""

from collections.abc import Sequence

from boiling.materials import surface_words
from boilrig.text.printing import number, print_line, print_table
from control.durations import duration
from control.events import Ended, Tripped
from control.quality.flags import FLAGS
from control.steering.status import Status
from control.steering.wording import Heat, condition, progress
from daq.records import Event, Point


def event_line(event: Event) -> str:
    mark = {"info": "", "warning": "warning: ", "alarm": "ALARM: "}[event.level]
    if event.kind in (Tripped.kind, Ended.kind):  # An alarm leaves the heaters on; these do not.
        mark = ""
    return f"{_clock(event.elapsed_s)}  {mark}{event.text}"


def point_line(point: Point) -> str:
    flags = f" [{', '.join(point.flags)}]" if point.flags else ""
    return (
        f"{_clock(point.elapsed_s)}  Point {point.id}: q {number(point.q_kw_m2)} kW/m², superheat "
        f"{number(point.superheat_k, '.2f')} K, h {number(point.h_kw_m2k)} kW/(m² K) "
        f"± {number(point.u_h_pct, '.1f')} %{flags}"
    )


def print_points(points: Sequence[Point]) -> None:
    """The table of points on stdout, and what their flags mean."""
    columns = [
        "curve", "step", "p\nkPa", "T_sat\n°C", "q\nkW/m²", "superheat\nK", "h\nkW/(m² K)",
        "U95(h)\n%", "flags",
    ]  # fmt: skip
    rows = [
        [
            p.curve, p.step, number(p.p_kpa, ".1f"), number(p.t_sat_c, ".2f"),
            number(p.q_kw_m2, ".2f"), number(p.superheat_k, ".2f"), number(p.h_kw_m2k, ".3f"),
            number(p.u_h_pct, ".1f"), " ".join(p.flags),
        ]
        for p in points
    ]  # fmt: skip
    first = points[0]
    title = f"{first.fluid} on {surface_words(first.material, first.ra_um)}"
    print_table(columns, rows, title=title + (" (SIMULATED)" if first.simulated else ""))
    for flag, meaning in FLAGS.items():
        if any(flag in point.flags for point in points):
            print_line(f"{flag}: {meaning}")


def status_lines(status: Status) -> list[str]:
    """A heading, then what matters most."""
    now = condition(status, silent_s=status.status_age_s or 0)
    heading = ", ".join(dict.fromkeys([status.state, now.word.lower()]))
    if now.alarm and status.state in ("running", "paused"):
        heading = now.word
    lines = [
        ("SIMULATED: " if status.simulated else "")
        + f"{heading} at {_clock(status.elapsed_s).strip()}"
        + (f": {status.detail}" if status.detail else "")
    ]
    lines += filter(None, [now.alarm, now.advice])
    if now.heater.state is not Heat.NOT_DRIVEN:
        lines.append(now.heater.words)
    if not (status.running or now.heater.left_safe):
        lines.append(
            "HEATERS NOT CONFIRMED OFF: `boilrig heater-off` on this run switches them off"
        )
    if status.unsaved_s is not None:
        lines.append(f"NOT YET SAVED: the disk is {duration(status.unsaved_s)} behind")
    if source := status.replayed:
        lines.append(f"REPLAYED from {source.file} (SHA-256 {source.sha256})")
    if status.phase != "ended" and (at := status.operating).model_fields_set:
        lines.append(
            f"q {number(at.q_kw_m2, '.2f')} kW/m²"
            f"   superheat {number(at.superheat_k, '.2f')} K"
            f"   T_sat {number(at.t_sat_c, '.2f')} °C   p {number(at.p_kpa, '.1f')} kPa"
        )
    if status.waiting_for:
        lines.append(f"Waiting: {status.waiting_for}")
    lines += [f"Question {prompt.id}: {prompt.text}" for prompt in status.prompts]
    lines += [f"Dropped {name}: {cause}" for name, cause in status.dropped.items()]
    return [*lines, progress(status)]


def _clock(elapsed_s: float) -> str:
    minutes, seconds = divmod(int(elapsed_s), 60)
    return f"{minutes // 60:3d}:{minutes % 60:02d}:{seconds:02d}"
