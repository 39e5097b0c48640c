"""Small random diagrams whose parts share crews."""

import random


def random_block(rng, names):
    if len(names) == 1:
        return names[0]
    if len(names) >= 4 and rng.random() < 0.4:
        # Some parts serve twice, so that the diagram is no tree.
        return {"series": [{"parallel": rng.sample(names, 2)} for _ in range(4)]}
    cuts = sorted(rng.sample(range(1, len(names)), rng.randint(1, min(3, len(names) - 1))))
    inner = [random_block(rng, names[a:b]) for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    return {"k_of_n": {"k": rng.randint(1, len(inner)), "of": inner}}


def crewed(seed, discipline, *, one_mttr=False):
    """A few parts, light to heavy loads, one or two pools, and perhaps a free or a stray part."""
    rng = random.Random(seed)
    size = 6 if discipline == "shared" else 5
    names, load = [f"c{i}" for i in range(size)], 10 ** rng.uniform(-4, -0.9)
    mttrs = [rng.uniform(1, 9) for _ in range(1 if one_mttr else rng.choice([2, 3, 6]))]
    parts = {
        name: {"failure_rate": load * rng.uniform(0.02, 0.4), "mttr": mttrs[i % len(mttrs)]}
        for i, name in enumerate(names)
    }
    order = rng.sample(names, size)
    pools = rng.choice([[order], [order], [order[:-1]], [order[:3], order[3:]]])
    kinds = [discipline, rng.choice([discipline, "shared"])]
    return {
        "components": parts,
        "system": random_block(rng, names[: size - rng.choice([1, 0, 0])]),
        "repair": [
            {"crews": rng.randint(1, min(3, len(pool) - 1)), "discipline": kind, "serves": pool}
            for pool, kind in zip(pools, kinds, strict=False)
        ],
    }
