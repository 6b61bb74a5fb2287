"""Roughness parameters of a profile, as defined in appendix B of Stelute (2004).

Heights are in µm and distances along the surface in mm, as profilometers give them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError

MIN_POINTS = 50
SECTIONS = 5
CORRELATION_THRESHOLD = 0.2
_MIN_POINTS_PER_CUTOFF = 10
_GAUSSIAN_ALPHA = math.sqrt(math.log(2) / math.pi)


@dataclass(frozen=True)
class Profile:
    """Evenly spaced heights."""

    z_um: Floats
    step_mm: float
    start_mm: float = 0.0

    @property
    def x_mm(self) -> Floats:
        return self.start_mm + self.step_mm * np.arange(self.z_um.size, dtype=float)

    @property
    def length_mm(self) -> float:
        return self.step_mm * (self.z_um.size - 1)


@dataclass(frozen=True)
class Roughness:
    """A parameter that the profile does not define is None: a flat one has no skewness."""

    ra_um: float
    """The mean of the absolute heights."""
    rq_um: float
    """The root mean square height. `variance_um2` is its square."""
    rp_um: float
    rv_um: float
    rvm_um: float
    """The mean of the deepest valley in each fifth of the trace."""
    rt_um: float
    """The highest peak of the whole trace, `rp_um`, plus its deepest valley, `rv_um`."""
    rz_din_um: float
    """The mean of the peak-to-valley height in each fifth; the Rz of ISO 4287."""
    rz_iso_um: float | None
    """The ten-point height, from the five highest peaks and the five deepest valleys."""
    valleys_per_mm: float
    """How often the profile falls from above +c to below −c, where c is `cutting_depth_um`."""
    cutting_depth_um: float
    variance_um2: float
    skewness: float | None
    kurtosis: float | None
    """Gaussian heights have a kurtosis of 3 and a skewness of 0."""
    correlation_length_mm: float | None
    """The shift at which the autocorrelation first falls to 0.2."""
    length_mm: float


def about_mean_line(trace: Profile, cutoff_mm: float | None = None) -> Profile:
    """Heights above the least-squares line or, given a cut-off, above the Gaussian mean line.

    The filter cannot see past the ends of the trace, so half a cut-off is dropped from each. The
    heights are not centred again: ISO 4287 counts them from the mean line, even if their mean is
    not zero.

    Range: a cut-off of at least ten steps, on a trace at least two cut-offs long.
    Source: ISO 16610-21.

    By that standard, half of a wave as long as the cut-off passes:

    >>> wave = Profile(np.cos(np.arange(8001) * 2 * math.pi / 800), step_mm=0.001)
    >>> round(float(np.median(np.abs(about_mean_line(wave, 0.8).z_um))) / math.sqrt(0.5), 2)
    0.5
    """
    x = np.linspace(-1, 1, trace.z_um.size)
    z = trace.z_um - trace.z_um.mean()
    z -= x * (x @ z) / (x @ x)
    if np.ptp(z) <= 1e-12 * np.abs(trace.z_um).max():  # only rounding error is left
        z[:] = 0
    if cutoff_mm is None:
        return Profile(z, trace.step_mm, trace.start_mm)

    points = cutoff_mm / trace.step_mm
    if points < _MIN_POINTS_PER_CUTOFF:
        raise InputError(
            f"a cut-off of {cutoff_mm:g} mm spans fewer than {_MIN_POINTS_PER_CUTOFF} of the "
            f"trace's steps of {trace.step_mm:g} mm"
        )
    if z.size - points < max(points - 1, MIN_POINTS):
        raise InputError(
            f"the trace is {trace.length_mm:g} mm long, too short for a cut-off of {cutoff_mm:g} "
            "mm: the filter removes one cut-off length at the ends, and one cut-off length with "
            f"at least {MIN_POINTS} points must remain. Use a longer trace or a shorter cut-off"
        )
    reach, margin = round(points), round(points / 2)
    weights = np.exp(-math.pi * (np.arange(-reach, reach + 1) / (_GAUSSIAN_ALPHA * points)) ** 2)
    centred = slice(reach, reach + z.size)
    waviness = _convolve(z, weights)[centred] / _convolve(np.ones_like(z), weights)[centred]
    kept = (z - waviness)[margin:-margin]
    return Profile(kept, trace.step_mm, trace.start_mm + margin * trace.step_mm)


def measure(profile: Profile, cutting_depth_um: float | None = None) -> Roughness:
    """Ra = mean |z|, Rq = √(mean z²) and the rest, of a profile from `about_mean_line`.

    cutting_depth_um: how deep a valley must be to count, µm. By default it is Ra/2.

    A sine of amplitude 1 has Ra = 2/π, Rq = 1/√2, Rz = 2 and a kurtosis of 1.5:

    >>> sine = measure(Profile(np.sin(np.arange(4000) * 2 * math.pi / 400), step_mm=0.001))
    >>> [round(each, 3) for each in (sine.ra_um, sine.rq_um, sine.rz_din_um, sine.kurtosis)]
    [0.637, 0.707, 2.0, 1.5]
    """
    z = profile.z_um
    ra, rq = float(np.abs(z).mean()), math.sqrt(np.mean(z**2))
    depth = ra / 2 if cutting_depth_um is None else cutting_depth_um
    sections = np.array_split(z, SECTIONS)
    return Roughness(
        ra_um=ra,
        rq_um=rq,
        rp_um=max(float(z.max()), 0.0),
        rv_um=abs(min(float(z.min()), 0.0)),
        rvm_um=abs(float(np.mean([section.min() for section in sections]))),
        rt_um=float(np.ptp(z)),
        rz_din_um=float(np.mean([np.ptp(section) for section in sections])),
        rz_iso_um=_ten_point_height(z),
        valleys_per_mm=_count_valleys(z, depth) / profile.length_mm,
        cutting_depth_um=depth,
        variance_um2=rq**2,
        skewness=float(np.mean((z / rq) ** 3)) if rq else None,
        kurtosis=float(np.mean((z / rq) ** 4)) if rq else None,
        correlation_length_mm=_correlation_length(profile),
        length_mm=profile.length_mm,
    )


def autocorrelation(profile: Profile) -> tuple[Floats, Floats]:
    """Shifts in mm, up to half the length, and the mean of z(x)·z(x + shift) over Rq².

    A sine is its own opposite after half a wave:

    >>> shifts, found = autocorrelation(Profile(np.sin(np.arange(4000) * math.pi / 200), 0.001))
    >>> round(shifts[200].item(), 6), round(found[200].item(), 6)
    (0.2, -1.0)
    """
    z = profile.z_um
    shifts = np.arange(z.size // 2)
    covariance = _convolve(z, z[::-1])[z.size - 1 + shifts] / (z.size - shifts)
    return shifts.astype(float) * profile.step_mm, covariance / (covariance[0] or 1.0)


def amplitude_distribution(profiles: Sequence[Profile], bins: int = 40) -> tuple[Floats, Floats]:
    """The edges of `bins` classes of height in µm, and the probability density in each, per µm.

    A ramp over 2 µm has 0.5 everywhere:

    >>> amplitude_distribution([Profile(np.linspace(-1, 1, 100), 0.001)], bins=2)[1].tolist()
    [0.5, 0.5]
    """
    density, edges = np.histogram(
        np.concatenate([each.z_um for each in profiles]), bins=bins, density=True
    )
    return edges, density


def _convolve(first: Floats, second: Floats) -> Floats:
    size = first.size + second.size - 1
    padded = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:size]


def _ten_point_height(z: Floats) -> float | None:
    """A peak or valley is one whole excursion from the mean line, however jagged."""
    above = z > 0
    starts = np.concatenate([[0], np.flatnonzero(np.diff(above)) + 1])
    extremes = np.maximum.reduceat(np.abs(z), starts)
    peaks, valleys = np.sort(extremes[above[starts]]), np.sort(extremes[~above[starts]])
    if min(peaks.size, valleys.size) < SECTIONS:
        return None
    return float(peaks[-SECTIONS:].mean() + valleys[-SECTIONS:].mean())


def _count_valleys(z: Floats, depth: float) -> int:
    """A valley counts when the profile falls from above +depth to below −depth."""
    sides = np.sign(z[np.abs(z) > depth])
    return int(np.count_nonzero(np.diff(sides) < 0))


def _correlation_length(profile: Profile) -> float | None:
    shifts, correlation = autocorrelation(profile)
    first = int(np.argmax(correlation <= CORRELATION_THRESHOLD))
    if first == 0:
        return None
    pair = [first, first - 1]
    return float(np.interp(CORRELATION_THRESHOLD, correlation[pair], shifts[pair]))
