"""The shocks of a common cause."""

import itertools
import math
from typing import NamedTuple


class Shock(NamedTuple):
    rate: float
    strikes: dict  # component name -> "known", "hidden" or "missed"


def shocks_of(keys, members):
    """Return the shocks of a cause, and take what they must from the own rates of ``members``.

    ``members`` maps names to components.
    """
    if "rate" in keys:
        if any("proof_test" in member.keys for member in members.values()):
            raise ValueError("it is not defined whether a shock with a rate is hidden")
        return [Shock(keys["rate"], dict.fromkeys(members, "known"))]
    if "beta" in keys:
        shocks = list(_split(members, keys.get("beta_detected", keys["beta"]), keys["beta"]))
    else:
        shocks = []
        for size in range(2, len(members) + 1):
            share = subset_share(keys, size, len(members))
            for subset in itertools.combinations(members.items(), size):
                shocks += _split(dict(subset), share, share)
    for shock in shocks:
        for name, visibility in shock.strikes.items():
            members[name].cede(visibility, shock.rate)
    return shocks


def subset_share(keys, size, count):
    """Return the share of a member's failure rate that strikes one given subset of ``size``."""
    if "alpha" in keys:
        weights = [k * alpha for k, alpha in enumerate(keys["alpha"], 1)] + [0] * count
        of_size = weights[size - 1] / sum(weights)
    else:
        letters = [*keys["mgl"][: count - 1], *[0] * count]
        of_size = math.prod(letters[: size - 1]) * (1 - letters[size - 1])
    return of_size / math.comb(count - 1, size - 1)


def _split(members, known_share, unknown_share):
    """Yield the shocks on all ``members``: the one that is known at once, and the others."""
    known = min(m.failure_rate * m.visibility["known"] for m in members.values())
    unknown = min(m.failure_rate * (1 - m.visibility["known"]) for m in members.values())
    yield Shock(known_share * known, dict.fromkeys(members, "known"))
    # The cause's subtlety is uniform on (0, 1), and a test finds it if its coverage is greater.
    edges = sorted({0, 1, *(member.test_coverage for member in members.values())})
    for low, high in itertools.pairwise(edges):
        strikes = {n: "hidden" if m.test_coverage >= high else "missed" for n, m in members.items()}
        yield Shock(unknown_share * unknown * (high - low), strikes)
