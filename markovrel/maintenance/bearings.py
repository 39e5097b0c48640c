"""The spin test of a roller bearing (Otoka and Kholodilov, Dependability 2024, 24(1))."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.options import LARGEST, numbers, positive, probability, whole_number

# The instrument's 16 levels, in volts, and how often a level must be exceeded to count.
_LEVELS = np.arange(16) / 3
_EXCEEDANCES = 10


@dataclass(frozen=True)
class BearingCheck(Shown):
    """The verdict of a spin test.

    Attributes
    ----------
    rejected
        Whether either test failed.
    amplitude
        The highest level, in volts, that ten pulses exceeded.
    failed_tests
        "amplitude", "energy", both or neither.
    likely_parts
        Every part whose defect period matches the pulse spacing, nearest first. The spacing
        plays no part in the verdict.
    """

    rejected: bool
    amplitude: float
    failed_tests: tuple[str, ...]
    likely_parts: tuple[str, ...]

    _page = "markovrel.report.text.maintenance.bearing_page"


@dataclass(frozen=True)
class SpinResponse(Shown):
    """How a known defect shows at different speeds.

    Attributes
    ----------
    lowest_speed
        The lowest speed from which the amplitude test rejects at every higher one too, or None.
    energy_exponent
        The slope of log energy on log speed; None without energy at two speeds.
    """

    lowest_speed: float | None
    energy_exponent: float | None

    _page = "markovrel.report.text.maintenance.spin_page"


def defect_periods(*, raceway: float, roller: float, rollers: int, rpm: float) -> dict[str, float]:
    """Return the seconds between pulses from a defect on a roller, the inner or the outer ring.

    The inner ring turns, and the contact angle is zero.

    Parameters
    ----------
    raceway, roller
        The diameters of the inner raceway and of a roller, in one unit.
    rollers
        How many there are.
    rpm
        The speed of the inner ring, in turns a minute.

    Examples
    --------
    >>> round(defect_periods(raceway=158, roller=32, rollers=14, rpm=300)["inner ring"], 6)
    0.024453
    """
    inner, size = positive(raceway, "raceway"), positive(roller, "roller")
    count, turn = whole_number(rollers, "rollers", least=3, most=LARGEST), 60 / positive(rpm, "rpm")
    pitch, outer = inner + size, inner + 2 * size
    if size > pitch * np.sin(np.pi / count) * (1 + 1e-9):
        raise ModelError(
            f"{count} rollers of diameter {size:g} do not fit around a raceway of {inner:g}. "
            "Give both diameters in the same unit."
        )
    return {
        "roller": turn * size * pitch / (inner * outer),
        "inner ring": 2 * turn * pitch / (count * outer),
        "outer ring": 2 * turn * pitch / (count * inner),
    }


def check_bearing(
    peaks: ArrayLike,
    *,
    energy: float,
    energy_limit: float,
    amplitude_limit: float = 3.0,
    spacing: float | None = None,
    periods: Mapping[str, float] | None = None,
    tolerance: float | str = 0.03,
) -> BearingCheck:
    """Reject a bearing whose amplitude or energy reaches its limit, and name the likely part.

    Parameters
    ----------
    peaks
        The height of each pulse in the measuring interval, in volts.
    energy, energy_limit
        In the instrument's own unit; no limit is published.
    amplitude_limit
        The level that rejects, in volts.
    spacing, periods, tolerance
        The measured seconds between pulses, the result of ``defect_periods``, and the relative
        difference within which they match.
    """
    heights = np.sort(np.abs(numbers(peaks, "peaks")))
    tenth = heights[-_EXCEEDANCES] if len(heights) >= _EXCEEDANCES else 0.0
    amplitude = float(_LEVELS[tenth > _LEVELS].max(initial=0.0))
    if positive(amplitude_limit, "amplitude_limit") > _LEVELS[-1]:
        raise ModelError("amplitude_limit cannot be above 5 V, the highest level that is measured.")
    measured = numbers([energy], "energy", negative=False)[0]
    outcomes = {
        "amplitude": amplitude >= amplitude_limit,
        "energy": measured >= positive(energy_limit, "energy_limit"),
    }
    failed = tuple(test for test, reached in outcomes.items() if reached)
    parts: tuple[str, ...] = ()
    if spacing is not None:
        if periods is None:
            raise ModelError("to name a part from the spacing, give periods=defect_periods(...).")
        gap, within = positive(spacing, "spacing"), probability(tolerance, "tolerance")
        misses = {part: abs(gap / positive(time, part) - 1) for part, time in periods.items()}
        parts = tuple(p for p in sorted(misses, key=misses.__getitem__) if misses[p] <= within)
    return BearingCheck(bool(failed), amplitude, failed, parts)


def spin_response(runs: ArrayLike, *, amplitude_limit: float = 3.0) -> SpinResponse:
    """Sum up ``(rpm, amplitude, energy)`` runs of one faulty bearing, to choose a test speed.

    Parameters
    ----------
    runs
        A row for each run: the speed in rpm, the amplitude in volts, and the energy.
    amplitude_limit
        The level that rejects, in volts.
    """
    table = numbers(runs, "runs", dimensions=2, negative=False)
    if table.shape[1] != 3 or not table[:, 0].all():
        raise ModelError("each run must be (rpm, amplitude, energy), at a speed above 0.")
    speeds, amplitudes, energies = table.T
    missed = speeds[amplitudes < positive(amplitude_limit, "amplitude_limit")]
    caught, heard = speeds[speeds > missed.max(initial=0.0)], energies > 0
    exponent = None
    if len(np.unique(speeds[heard])) > 1:
        exponent = float(np.polyfit(np.log(speeds[heard]), np.log(energies[heard]), 1)[0])
    return SpinResponse(float(caught.min()) if len(caught) else None, exponent)
