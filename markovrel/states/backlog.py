"""Bounds on an excursion from the work that is left, for parts with any automaton.

Let V be the mean time that all outstanding delays, deliveries, repairs and stops would take one
after another. Away from the start at least one of them is under way, so V falls by an hour an hour;
failures raise it at no more than the *load*. The mean time back to the start is at most
V / (1 - load). The derivation is in docs/theory/methods.md.
"""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Floats
from markovrel.system import System
from markovrel.system.factors import Factor, plain_factors
from markovrel.system.parts import Automaton
from markovrel.system.structure import overlapping

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase


def work_left(automaton: Automaton, lead_time: float) -> Floats:
    """Return for each state a time that every kind of step uses up by an hour an hour, or more.

    It is infinite if a step can bring the part down, or the steps may not lead to the first state.
    """
    steps, work = defaultdict(list), np.full(len(automaton.states), np.inf)
    for arc in automaton.arcs:
        if arc.pace != "ageing" and arc.rate != 0:
            if automaton.shares[arc.source] > 0 == automaton.shares[arc.target]:
                return work
            steps[arc.source].append(arc)
    try:
        leads_to = {state: [arc.target for arc in arcs] for state, arcs in steps.items()}
        order = list(TopologicalSorter(leads_to).static_order())
    except CycleError:
        return work
    work[0] = 0.0
    for state in order:
        times = []
        for pace in {arc.pace for arc in steps[state]}:
            arcs = [arc for arc in steps[state] if arc.pace == pace]
            if pace == "spare":
                times.append(lead_time + max(work[arc.target] for arc in arcs))
            else:
                onward = sum(arc.rate * work[arc.target] for arc in arcs)
                times.append((1 + onward) / sum(arc.rate for arc in arcs))
        work[state] = max(times, default=work[state])
    return work


class Backlog:
    """The ``duration`` and ``down_time_if_up`` of `Excursions`, and its ``failure_rate``."""

    def __init__(self, system: System, case: "WorstCase") -> None:
        parts, values = system.parts, plain_factors(system)
        lead_times = {part: lead for members, lead in case.resupply for part in members}
        most, rate, load = np.zeros((3, len(parts)))
        for n, part in enumerate(parts):
            automaton = part.automaton
            if part.is_latch:
                # A stop is timed, and an empty place on a shelf has its order under way.
                stops = work_left(automaton, np.inf)
                most[n] = max(lead_times.get(n, 0.0), stops[np.isfinite(stops)].max(initial=0.0))
                continue
            if part.is_plain and not part.failure_rate and n not in case.struck:
                continue
            work = work_left(automaton, lead_times.get(n, np.inf))
            rates, gains = np.zeros((2, len(work)))
            for arc in automaton.arcs:
                # With no way back from a state, there is no bound at all.
                if arc.pace == "ageing" and np.isfinite(work).all():
                    rates[arc.source] += (own := values[Factor(arc.role, n)] * case.speed[n])
                    gains[arc.source] += own * max(work[arc.target] - work[arc.source], 0.0)
            most[n], rate[n], load[n] = work.max(), rates.max(), gains.max()
        self.failure_rate = float(rate.sum()) + case.shock_rate
        self.duration = self.down_time_if_up = np.full(len(parts) + 1, np.inf)
        if not np.isfinite(most).all():
            self.failure_rate = np.inf
            return

        # What one failure may add besides its own work: stops, and the failures that it sets off.
        cluster, extra, utmost = _follow_on_work(system, case, most)
        total = float(load.sum() + rate @ extra[cluster])
        heaviest = float((most + utmost[cluster]).max())
        for members, shock_rate in case.shocks:
            own, hit = most[list(members)].sum(), np.unique(cluster[list(members)])
            total += shock_rate * (own + extra[hit].sum())
            heaviest = max(heaviest, own + utmost[hit].sum())
        if total < 1:
            is_latch = np.array([part.is_latch for part in parts])
            by_level = np.cumsum([most[is_latch].sum(), *np.sort(most * ~is_latch)[::-1]])
            self.duration = by_level / (1 - total)
            # Only a failure brings the system down, so down time needs one more of those first.
            after = self.failure_rate * (by_level + heaviest) / (1 - total)
            self.down_time_if_up = self.duration * np.minimum(1.0, after)


def _follow_on_work(
    system: System, case: "WorstCase", most: Floats
) -> tuple[np.ndarray, Floats, Floats]:
    """Return each part's cluster of rules that set each other off; 0 if it is in none.

    For each cluster, also return the work that it may add in one instant: on average, and at most.
    """
    linked = overlapping([*case.stopping, *(members for members, _, _ in case.setting_off)])
    cluster = np.zeros(len(most), np.intp)
    stops, chance, failed = np.zeros((3, len(linked) + 1))
    for number, members in enumerate(linked, 1):
        cluster[members] = number
        stops[number] = sum(most[m] for m in members if system.parts[m].is_latch)
    for causes, targets, probability in case.setting_off:
        chance[cluster[causes[0]]] += probability
        failed[cluster[causes[0]]] += most[list(targets)].sum()
    return cluster, stops + np.minimum(chance, 1.0) * failed, stops + failed
