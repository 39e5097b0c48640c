"""Confidence bounds on a system's unavailability, from the totals of its components.

Each failure rate and repair time is drawn from its confidence distribution, and the bound is a
quantile of the model's unavailability over the draws. For one component with exponential repairs
this is close to the exact bound by the F distribution.
"""

import numpy as np

from markovrel.analysis.confidence import SampleEstimate
from markovrel.arrays import Floats
from markovrel.plans.components import surrogate
from markovrel.plans.components.playing import estimates
from markovrel.plans.components.records import Totals
from markovrel.plans.components.response import NEVER, Response

_DRAWS = 20_000
#: A few repairs understate the spread of a long-tailed law, so it is mixed with this many
#: repairs' worth of the exponential's.
_PRIOR_REPAIRS = 8
_NEAREST = 7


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
    high = _draws(response, totals, halves[int(np.argmax(response(tried)))])
    low = _draws(response, totals, 0.0)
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


def _draws(response: Response, totals: Totals, extra: Floats | float) -> Floats:
    random, size = np.random.default_rng(0), (len(totals.up), _DRAWS)
    # With no repair on record, it is as if one had been seen, as long as the model says.
    repairs = np.maximum(totals.repairs, 1)
    spread = (_PRIOR_REPAIRS + (repairs - 1) * totals.spread) / (_PRIOR_REPAIRS + repairs - 1)
    shape = (repairs / spread)[:, None]
    with np.errstate(divide="ignore"):
        slower = np.log(shape / random.standard_gamma(shape, size))
        failures = random.standard_gamma((totals.failures + extra)[:, None], size)
        rates = np.log(failures / (totals.up * response.rates)[:, None])
    times = estimated_point(response, totals)[len(repairs) :, None] + slower
    points: Floats = np.clip(np.concatenate([rates, times]), NEVER, -NEVER)
    return points


def _quantile(
    response: Response, fitted: surrogate.Surrogate, draws: Floats, level: float
) -> float:
    """Rank the draws by the fit, and take the size of those at ``level`` from the model itself."""
    order = np.argsort(fitted(draws))
    first = int(np.clip(level * len(order) - _NEAREST // 2, 0, len(order) - _NEAREST))
    return float(np.median(response(draws[:, order[first : first + _NEAREST]])))
