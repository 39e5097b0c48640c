"""A quick stand-in for a model that is too slow to solve at a million points.

The odds of being down are close to a sum of products of powers of the failure rates and repair
times: a term for each kind of cut set. Non-negative least squares picks the terms from a
dictionary, and their powers are then let free, which allows for queues and saturation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
from scipy import optimize, special

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.plans.components.response import Response
from markovrel.rules.crews import Pool

MOST_KINDS = 15
#: The root mean square of the relative misfit, beyond which the risks could not be trusted.
MOST_MISFIT = 0.06
# The powers of (failure rate, repair time) in the terms of one kind, and of two.
_SINGLES = ((1, 0), (0, 1), (1, 0.5), (1, 1), (1, 2), (2, 1), (2, 2), (3, 3), (4, 4))
_PAIRS = ((1, 1, 1, 1), (2, 2, 1, 1), (1, 2, 1, 0), (1, 0.5, 0, 0.5), (1, 0, 0, 1), (1, 1, 0, 1))


#: Two kinds that can fail in one instant, and the logarithm of the ratio of their repair times.
Race = tuple[int, int, float]


def _races(response: Response) -> tuple[Race, ...]:
    kind_of = {part: k for k, kind in enumerate(response.kinds) for part in kind.parts}
    pairs = {
        pair
        for rule in response.system.rules
        if not isinstance(rule, Pool)
        for pair in combinations(sorted({kind_of[m] for m in rule.members if m in kind_of}), 2)
    }
    times = np.log(response.repairs)
    return tuple((j, k, float(times[j] - times[k])) for j, k in sorted(pairs))


def _features(points: Floats, races: tuple[Race, ...]) -> Floats:
    """Add to the points the time to the first of two repairs, which no powers can mimic."""
    times = points[len(points) // 2 :]
    firsts = [-np.logaddexp(-times[j] - gap / 2, -times[k] + gap / 2) for j, k, gap in races]
    return np.vstack([points, *firsts]) if races else points


@dataclass(frozen=True)
class Surrogate:
    """``odds = sum(exp(weights + powers @ features))``; ``misfit`` was found on points held out."""

    weights: Floats
    powers: Floats
    races: tuple[Race, ...] = ()
    misfit: float = 0.0

    def log_odds(self, features: Floats) -> Floats:
        """Return the logarithm of down time over up time."""
        terms = np.minimum(self.weights[:, None] + self.powers @ features, 200)
        found: Floats = np.log(np.exp(terms).sum(axis=0) + 1e-300)
        return found

    def __call__(self, points: Floats) -> Floats:
        """Return the unavailability at each point."""
        found: Floats = special.expit(self.log_odds(_features(points, self.races)))
        return found


def sample_size(response: Response) -> int:
    """Return how many points to fit to; refuse a model with too many kinds."""
    kinds = len(response.kinds)
    if kinds > MOST_KINDS:
        raise LimitError(
            f"This model has {kinds:,} kinds of component. With so many copies, or with crews, "
            f"spares or common causes, a test of the components covers {MOST_KINDS}. Give like "
            "components one entry with a count, or prove the subsystems apart."
        )
    return 200 + 50 * kinds if response.is_batched else 40 + 16 * kinds


def fit(response: Response, points: Floats, low: float, high: float) -> Surrogate:
    """Fit the model at ``points``, most closely where it lies from ``low`` to ``high``."""
    levels = np.clip(response(points), 1e-300, 1 - 1e-12)
    outside = np.maximum(np.log(low / levels), np.log(levels / high)).clip(min=0)
    care, truth = 1 / (1 + outside) ** 2, special.logit(levels)
    floor = np.log(low) - 3  # below this, only that the level is small matters
    held = np.arange(len(levels)) % 5 == 0
    races, kinds = _races(response), len(response.kinds)
    points = _features(points, races)
    terms = [[term.get(row, 0.0) for row in range(len(points))] for term in _terms(kinds, races)]
    powers = np.unique(np.array(terms), axis=0)
    first = _fitted(powers, points[:, ~held], truth[~held], care[~held], floor)
    errors = np.logaddexp(first.log_odds(points), floor) - np.logaddexp(truth, floor)
    errors *= 1 - levels
    misfit = float(np.sqrt(np.average(errors[held] ** 2, weights=care[held] ** 2)))
    whole = _fitted(powers, points, truth, care, floor)
    return Surrogate(whole.weights, whole.powers, races, misfit)


def _terms(kinds: int, races: tuple[Race, ...]) -> Iterator[dict[int, float]]:
    yield {}
    for first, (j, k, _) in enumerate(races, 2 * kinds):
        yield {first: 1}
        for one, other in ((j, k), (k, j)):
            yield {one: 1, first: 1}
            yield {one: 1, other: 1, kinds + one: 1, first: 1}
    for k in range(kinds):
        yield from ({k: a, kinds + k: b} for a, b in _SINGLES)
    for j, k in permutations(range(kinds), 2):
        yield from ({j: a, kinds + j: b, k: c, kinds + k: d} for a, b, c, d in _PAIRS)
    for three in combinations(range(kinds), 3):
        yield {row: 1 for k in three for row in (k, kinds + k)}


def _fitted(powers: Floats, points: Floats, truth: Floats, care: Floats, floor: float) -> Surrogate:
    target = np.logaddexp(truth, floor)
    columns = np.exp(np.minimum(powers @ points - target, 200)) * care
    sizes = np.linalg.norm(columns, axis=1) + 1e-300
    wanted = care * np.exp(truth - target)
    shares, _ = optimize.nnls((columns / sizes[:, None]).T, wanted, maxiter=100 * len(powers))
    kept = np.argsort(-shares)[: max(4, len(truth) // 8)]
    kept = kept[shares[kept] > 1e-3 * shares.max()]
    weights, powers = np.log(shares[kept] / sizes[kept]), powers[kept]
    term, row = np.nonzero(powers)
    start, size = np.concatenate([weights, powers[term, row]]), len(kept)
    # A weak pull towards the dictionary's powers keeps the rarely seen terms sensible.
    pull = np.diag(np.repeat([0.005, 0.03], [size, len(term)]))

    def made(values: Floats) -> Surrogate:
        free = np.zeros_like(powers)
        free[term, row] = values[size:]
        return Surrogate(values[:size], free)

    def residuals(values: Floats) -> Floats:
        errors = np.logaddexp(made(values).log_odds(points), floor) - target
        return np.concatenate([care * errors, pull @ (values - start)])

    def slopes(values: Floats) -> Floats:
        each = made(values)
        logs = each.weights[:, None] + each.powers @ points
        parts = care * np.exp(logs - np.logaddexp(special.logsumexp(logs, axis=0), floor))
        return np.vstack([np.vstack([parts, parts[term] * points[row]]).T, pull])

    least = np.repeat([-np.inf, 0.0], [size, len(term)])
    return made(optimize.least_squares(residuals, start, slopes, (least, np.inf), max_nfev=40).x)
