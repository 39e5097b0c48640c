"""How much memory a state graph may take."""

import os
import sys
from functools import cache
from pathlib import Path

# Bytes for building a graph and then solving it: the matrix twice over, and working vectors.
_PER_TRANSITION = 30
_PER_STATE = 150
_ASSUMED = 8 << 30
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def affordable_states(words: int, transitions_per_state: float) -> int:
    """Return how many states of this size fit in two thirds of the memory."""
    each = _PER_STATE + 24 * words + _PER_TRANSITION * transitions_per_state
    return int(_memory_size() * 2 / 3 / each)


@cache
def _memory_size() -> int:
    """Return the least of the machine's, the container's and the process's limits, in bytes."""
    if sys.platform == "win32":
        return _ASSUMED
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        # The interpreter and its libraries reserve addresses that they never fill.
        limits.append(address_space // 2)
    for name in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)
