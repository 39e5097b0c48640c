"""Confidence bounds on a system's unavailability, from the totals of its components.

Each failure rate and repair time is drawn from its confidence distribution, and the bound is a
quantile of the model's unavailability over the draws. For one component with exponential repairs
this is close to the exact bound by the F distribution.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from markovrel.analysis.confidence import SampleEstimate
from markovrel.arrays import Floats
from markovrel.field.rates import down_time_shape, mttr
from markovrel.plans.components import surrogate
from markovrel.plans.components.playing import estimates
from markovrel.plans.components.records import Totals
from markovrel.plans.components.response import NEVER, Response
from markovrel.plans.components.service import Service

_DRAWS = 20_000
#: The normal scores, and the levels of confidence, at which a repair time's bounds are worked out.
_SCORES = np.arange(-4, 4.01, 0.25)
_LEVELS = special.ndtr(_SCORES)
_NEAREST = 7
#: Fewer repairs than this cannot show how long their tail is, so it is taken to be that of a
#: lognormal law with this sigma.
_FEW_REPAIRS, _LONGEST_TAIL = 10, 1.5


def estimated_point(response: Response, totals: Totals, extra: Floats | float = 0.0) -> Floats:
    """Return the point that the totals estimate, with ``extra`` failures of each kind."""
    columns = totals.failures + extra, totals.up, totals.repairs, totals.repair_time
    return estimates(response, *(column[:, None] for column in columns))[:, 0]


def bounds(response: Response, totals: Totals, confidence: float) -> tuple[SampleEstimate, float]:
    """Return the estimate with its two-sided bounds, and the one-sided upper bound."""
    if not (totals.up > 0).all():
        return SampleEstimate(np.nan, 0.0, 1.0), 1.0
    value = response.one(estimated_point(response, totals)) if totals.failures.any() else 0.0
    # An exact upper bound on a rate counts one failure more than were seen, and a lower bound
    # none. Doing so for every kind would pile the allowances up, so only the kind that matters
    # most gets the whole of it.
    halves = 0.5 + 0.5 * np.eye(len(totals.up))
    tried = np.array([estimated_point(response, totals, extra) for extra in halves]).T
    share, sizes = Service(response, np.zeros(2 * len(totals.up))).clusters
    # Failures that come in clusters are worth fewer independent ones.
    worth = 1 / (1 + share * (sizes - 1))
    fewer = replace(totals, failures=totals.failures * worth, up=totals.up * worth)
    high = _draws(response, fewer, halves[int(np.argmax(response(tried)))], tails=True)
    low = _draws(response, fewer, 0.0, tails=False)
    tail = (1 - confidence) / 2
    if response.is_direct:
        lower = float(np.quantile(response(low), tail))
        bound, upper = np.quantile(response(high), [confidence, 1 - tail])
    else:
        size, middle = surrogate.sample_size(response), response.one(np.median(high, axis=1))
        sample = np.concatenate([high[:, : 3 * size // 4], low[:, : size // 4]], axis=1)
        # The rare wild draws are slow to solve, and lie far beyond any quantile that is wanted.
        sample = np.minimum(sample, np.quantile(high, 0.99, axis=1)[:, None])
        fitted = surrogate.fit(response, sample, middle / 5, middle * 30)
        lower, bound, upper = (
            _quantile(response, fitted, draws, level)
            for draws, level in ((low, tail), (high, confidence), (high, 1 - tail))
        )
    lower = min(lower, value) if lower > 1e-6 * bound else 0.0
    return SampleEstimate(value, float(lower), float(max(upper, bound, value))), float(bound)


def _draws(response: Response, totals: Totals, extra: Floats | float, tails: bool) -> Floats:
    random, size = np.random.default_rng(0), (len(totals.up), _DRAWS)
    with np.errstate(divide="ignore"):
        failures = random.standard_gamma((totals.failures + extra)[:, None], size)
        rates = np.log(failures / (totals.up * response.rates)[:, None])
    slower = [
        np.interp(scores, _SCORES, _repair_bounds(totals, k, tails))
        for k, scores in enumerate(random.standard_normal(size))
    ]
    times = estimated_point(response, totals)[len(slower) :, None] + slower
    points: Floats = np.clip(np.concatenate([rates, times]), NEVER, -NEVER)
    return points


def _repair_bounds(totals: Totals, kind: int, tails: bool) -> Floats:
    """Return the logarithm of the upper bound on a mean repair time over its estimate, by score.

    With ``tails`` the bounds are those of field data, which allow for a lognormal law.
    """
    # With no repair on record, it is as if one had been seen, as long as the model says.
    count, repairs = max(totals.repairs[kind], 1), totals.repairs_of(kind)
    shape = count * min(down_time_shape(repairs) or 1.0, 1.0)
    found: Floats = np.log(shape / np.maximum(special.gammainccinv(shape, _LEVELS), 1e-300))
    if tails and repairs.repairs.any():
        upper = [mttr(repairs, level) for level in _LEVELS[_SCORES >= 0].tolist()]
        mean = np.average(repairs.repairs, weights=repairs.repair_counts)
        found[_SCORES >= 0] = np.log([each.upper / mean for each in upper if each])
        if count < _FEW_REPAIRS:
            # An instant repair has no logarithm.
            lengths = np.maximum(repairs.repairs / mean, 0.01)
            centre = np.average(np.log(lengths), weights=repairs.repair_counts)
            spread = _LONGEST_TAIL * _SCORES / np.sqrt(count)
            found = np.maximum(found, centre + _LONGEST_TAIL**2 / 2 + spread)
        found = np.maximum.accumulate(found)
    return found


def _quantile(
    response: Response, fitted: surrogate.Surrogate, draws: Floats, level: float
) -> float:
    """Rank the draws by the fit, and take the size of those at ``level`` from the model itself."""
    order = np.argsort(fitted(draws))
    first = int(np.clip(level * len(order) - _NEAREST // 2, 0, len(order) - _NEAREST))
    return float(np.median(response(draws[:, order[first : first + _NEAREST]])))
