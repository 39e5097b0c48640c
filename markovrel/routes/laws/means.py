"""Where only the means of the laws matter, so that the exponential model has the same answer.

That holds in the long run for a part that goes round by itself, and for parts that share their
crews equally, whose joint law is a product (Kelly, Reversibility and Stochastic Networks, ch. 3).
"""

from collections.abc import Collection
from dataclasses import replace

from markovrel.errors import Caveat, UndefinedError
from markovrel.model.checks import listed
from markovrel.rules.crews import Pool
from markovrel.states.decomposition import series_factors
from markovrel.states.structural_checks import is_doomed
from markovrel.system import Gate, Part, Rule, System, methods
from markovrel.system.capacity import has_capacity
from markovrel.system.laws import Laws
from markovrel.system.structure import overlapping


def with_means(system: System, keep: Collection[int] = ()) -> System:
    """Return the system with exponential times of the same means, but in the parts to ``keep``.

    A stock keeps the law of its lead time if one of its members is kept.
    """
    parts = (
        part if number in keep or not part.laws else replace(part, laws=(), age=0.0)
        for number, part in enumerate(system.parts)
    )
    rules = (
        replace(rule, laws=()) if rule.laws and not any(m in keep for m in rule.members) else rule
        for rule in system.rules
    )
    return replace(system, parts=tuple(parts), rules=tuple(rules))


def timed_parts(system: System) -> set[int]:
    """Return the parts that have a law, and for each law of a lead time a part that it serves."""
    timed = {number for number, part in enumerate(system.parts) if part.laws}
    return timed | {rule.members[0] for rule in system.rules if rule.laws}


def refusal(system: System, parts: Collection[int], what: str, title: str) -> UndefinedError:
    """Say that ``what`` rests on more than the means of the laws of some ``parts``."""
    part = system.parts[min(parts)]
    who = "The model" if part.is_latch else f'Component "{part.name}"'
    return UndefinedError(
        f"{who} uses a law of time{' and an age' * bool(part.age)}, and {what} depends on more "
        f"than its mean, which {title} does not cover." + methods.advice(system, "solve", "sweep")
    )


def require_means(system: object, title: str, *, until_failure: bool = False) -> None:
    """Refuse a system whose long run, or else whose first failure, needs more than the means."""
    if isinstance(system, System) and system.has_laws:
        if until_failure and (felt := timed_parts(until_first_failure(system))):
            raise refusal(system, felt, "the time to failure", title)
        if not until_failure and (felt := felt_in_the_long_run(system)):
            raise refusal(system, felt, "the long run", title)


def felt_in_the_long_run(system: System) -> set[int]:
    """Return the parts whose laws change the long run by more than their means."""
    timed = timed_parts(system)
    felt = {n for n in timed if not system.parts[n].is_plain and _races(system.parts[n])}
    # When a hidden failure is found depends on where in the test cycle it falls.
    tested = {number for number, part in enumerate(system.parts) if part.inspection}
    felt |= timed & tested
    # Parts that keep to a timetable keep their distance too, so they are not independent.
    regular = {number for number in timed if has_fixed_life(system.parts[number])}
    if not system.stop_when_down:
        regular = {number for number in regular if _is_clockwork(system.parts[number])}
    if len(regular) > 1:
        felt |= regular
    rules = system.without_idle_rules().rules
    if system.stop_when_down and (rules or felt or tested or not _is_one_vote(system)):
        felt = timed
    tying = {member for rule in rules if not _is_fair(rule, system) for member in rule.members}
    for group in overlapping(rule.members for rule in rules):
        if not all(each.isdisjoint(group) for each in (tying, felt, tested)):
            felt |= timed.intersection(group)
    can_tell = not has_capacity(system) and not system.structure.negates
    return set() if felt and can_tell and is_doomed(system) else felt


def life_laws(part: Part) -> Laws:
    """Return the laws by which a part ages."""
    ageing = {arc.role for arc in part.automaton.arcs if arc.pace == "ageing"} if part.laws else ()
    return tuple((role, law) for role, law in part.laws if role in ageing)


def for_outages(system: System) -> System:
    """Return the system without the laws of life that the long run does not feel.

    When an outage begins, such a life ends at the rate of one over its mean. So its law changes
    the outage only to the second order in the ratio of repair times to lives.
    """
    felt = felt_in_the_long_run(system)
    parts = (
        replace(part, age=0.0, laws=tuple(x for x in part.laws if x not in life_laws(part)))
        if n not in felt
        else part
        for n, part in enumerate(system.parts)
    )
    return replace(system, parts=tuple(parts))


def wear_out_notes(subject: object) -> tuple[str, ...]:
    """Warn that a test plan's up times are not exponential, and say which way that errs."""
    parts = subject.parts if isinstance(subject, System) else ()
    # An exponential law has a coefficient of variation of 1.
    spreads = [(p.name, law.variance / law.mean**2) for p in parts for _, law in life_laws(p)]
    wearing = dict.fromkeys(name for name, spread in spreads if spread < 1 - 1e-9)
    early = dict.fromkeys(name for name, spread in spreads if spread > 1 + 1e-9)
    start = "The plan's risks assume a constant failure rate, but the lives of"
    notes = {
        f"{start} {listed(wearing)} wear out. New items fail less often than in the long run, so "
        "a system that misses its level may pass. Test items of mixed ages, or for several "
        "lives.": wearing,
        f"{start} {listed(early)} scatter more than that gives. Failures come early or in "
        "clusters, so both risks may be greater than stated. Run the items in first.": early,
    }
    return tuple(Caveat(note) for note, names in notes.items() if names)


def has_fixed_life(part: Part) -> bool:
    """Whether a part leaves an up state after a fixed amount of ageing."""
    fixed = [each for each in part.laws if each[1].family == "fixed"]
    return bool(fixed) and any(each in fixed for each in life_laws(part))


def _is_clockwork(part: Part) -> bool:
    """Whether a part might be repaired and fail again at fixed times for ever."""
    fixed = {role for role, law in part.laws if law.family == "fixed"}
    arcs = part.automaton.arcs
    return {a.source for a in arcs if a.role in fixed} >= {a.target for a in arcs if a.rate}


def _races(part: Part) -> bool:
    """Whether a law runs against another clock, and starts afresh if it loses."""
    if part.states is None:
        return False
    arcs, laws = [arc for arc in part.states.arcs if arc.rate], dict(part.laws)
    sources = [arc.source for arc in arcs]
    return any(arc.role in laws and sources.count(arc.source) > 1 for arc in arcs)


def _is_fair(rule: Rule, system: System) -> bool:
    is_shared = isinstance(rule, Pool) and rule.discipline == "shared"
    return is_shared and all(system.parts[member].states is None for member in rule.members)


def _is_one_vote(system: System) -> bool:
    """Whether every repair ends a stop, so that stopping only cuts the product law short."""
    structure = system.structure
    if system.has_demand or not all(p.is_plain and p.repair_rate for p in system.parts):
        return False
    if not structure.blocks:
        return structure.leaves == 1
    gate, *others = structure.blocks
    return not others and isinstance(gate, Gate) and len(gate.inputs) == structure.leaves


def first_lives(part: Part) -> list[tuple[str, float]] | None:
    """Return the role and rate of each way to fail, or None if the part can change and stay up."""
    automaton = part.automaton
    if automaton.working != [0]:
        return None
    return [(arc.role, arc.rate) for arc in automaton.arcs if arc.source == 0 and arc.rate]


def until_first_failure(system: System) -> System:
    """Return the system without the repairs that cannot begin before it has failed."""
    system = replace(system.without_idle_rules(), stop_when_down=False)
    if system.has_demand:
        return system
    others = tuple(rule for rule in system.rules if not isinstance(rule, Pool))
    alone = (each for each in series_factors(replace(system, rules=others)) if not each.rules)
    names = {piece.parts[0].name for piece in alone if len(piece.parts) == 1}
    parts, vital = list(system.parts), set()
    for number, part in enumerate(parts):
        if part.name in names and (lives := first_lives(part)) is not None:
            vital.add(number)
            laws = tuple((role, law) for role, law in part.laws if role in dict(lives))
            parts[number] = part if laws == part.laws else replace(part, laws=laws)
    rules = (
        replace(rule, members=tuple(m for m in rule.members if m not in vital))
        if isinstance(rule, Pool)
        else rule
        for rule in system.rules
    )
    return replace(system, parts=tuple(parts), rules=tuple(r for r in rules if r.members))
