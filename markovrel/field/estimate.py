"""A figure estimated from data, with its confidence bounds."""

from dataclasses import dataclass, replace

from markovrel.display import Shown


@dataclass(frozen=True, repr=False)
class Estimate(Shown):
    """A point estimate and a one-sided bound on each side of it.

    Attributes
    ----------
    value
        The estimate; None when the data give only a bound, as after no failures.
    lower, upper
        Each holds with probability ``confidence``, so the two together hold with
        ``2 * confidence - 1``. A side that the data cannot bound is 0 or ``math.inf``.
    confidence
        That of each one-sided bound.
    method
        How the figures were obtained, in words.
    extrapolated
        True when the figure rests on the assumed law at ages that no unit has reached.
    """

    value: float | None
    lower: float
    upper: float
    confidence: float
    method: str
    extrapolated: bool = False

    _page = "markovrel.report.text.field_estimates.estimate_page"

    def __str__(self) -> str:
        # One line, so that it fits in a sentence.
        return repr(self)

    def __repr__(self) -> str:
        value = "no point estimate" if self.value is None else f"{self.value:.6g}"
        mark = "; extrapolated" if self.extrapolated else ""
        return (
            f"<{value}, from {self.lower:.6g} to {self.upper:.6g}, each bound at "
            f"{100 * self.confidence:g}% confidence; {self.method}{mark}>"
        )


def scaled(estimate: Estimate, factor: float) -> Estimate:
    """Return the estimate of a positive multiple of the same quantity."""
    return replace(
        estimate,
        value=None if estimate.value is None else factor * estimate.value,
        lower=factor * estimate.lower,
        upper=factor * estimate.upper,
    )
