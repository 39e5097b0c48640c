"""Which pools the methods of this package suit, and which have more work than crews."""

import math
from collections import Counter
from collections.abc import Sequence

from markovrel.rules.crews import Pool
from markovrel.system import Part, System, methods

# The chain of a smaller pool is solved whole, or truncated to the last digits, in a moment.
_FEW_SHARED, _FEW_QUEUED = 12, 30


def has_product_form(pool: Pool, parts: Sequence[Part]) -> bool:
    """Whether the pool's crews are shared, or come in turn to exponential repairs of one mean."""
    able = [parts[member] for member in pool.members if parts[member].failure_rate]
    if pool.discipline == "shared" or len(able) <= pool.crews:
        return True
    return pool.discipline == "fifo" and len({part.repair_rate for part in able}) == 1


def suits_product_form(system: System) -> bool:
    """Whether every pool has a product form, and the chain is large."""
    pools = system.rules_of(Pool)
    if not pools or not methods.PRODUCT_FORM.serves(system):
        return False
    if not all(has_product_form(pool, system.parts) for pool in pools):
        return False
    return _members(system) > _FEW_SHARED


def suits_first_come(system: System) -> bool:
    """Whether some pools are first-come queues, and the rest have a product form."""
    others = [pool for pool in system.rules_of(Pool) if not has_product_form(pool, system.parts)]
    queued = bool(others) and all(pool.discipline == "fifo" for pool in others)
    return queued and methods.FIRST_COME.serves(system) and _members(system) > _FEW_SHARED


def is_counted(system: System) -> bool:
    """Whether the methods of this package have the long run."""
    return suits_product_form(system) or suits_first_come(system)


def is_beyond_truncation(system: System) -> bool:
    """Whether a queue's bounds come sooner than a truncation's."""
    return _members(system) > _FEW_QUEUED


def is_better_counted(system: System, most_states: int) -> bool:
    """Whether counting says more than a chain that is whole up to ``most_states``."""
    kinds = Counter((part.failure_rate, part.repair_rate) for part in system.parts)
    # The chain of a short first-come queue says more about each single repair time.
    shared = all(pool.discipline == "shared" for pool in system.rules_of(Pool))
    if suits_product_form(system) and (shared or is_beyond_truncation(system)):
        return math.prod(size + 1 for size in kinds.values()) > most_states
    return len(kinds) > 2 * _FEW_QUEUED


def _members(system: System) -> int:
    return sum(len(pool.members) for pool in system.rules_of(Pool))


def overload_notes(system: System) -> list[str]:
    """Name each pool to which its members, all running, would bring more work than it can do."""
    notes = []
    # A spare that waits brings less work than its rate says.
    slowed = {m for rule in system.rules if not isinstance(rule, Pool) for m in rule.members}
    for pool in system.rules_of(Pool):
        parts = [system.parts[m] for m in pool.members if m not in slowed]
        load = sum(p.failure_rate / p.repair_rate for p in parts if p.is_plain and p.repair_rate)
        if load >= pool.crews and not pool.is_idle(system.parts):
            first, others = system.parts[pool.members[0]].name, len(pool.members) - 1
            crews = "The crew" if pool.crews == 1 else f"The {pool.crews} crews"
            notes.append(
                f"{crews} for {first} and {others:,} more cannot keep up: their load is "
                f"{load / pool.crews:.0%}, so failed components pile up. It takes "
                f"{int(load) + 1:,} crews to keep up with them."
            )
    return notes
