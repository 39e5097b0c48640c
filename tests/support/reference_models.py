"""Models with known answers, as the dictionaries of model files."""

import itertools
import random
from collections import namedtuple


def paired(failure_rates, mttrs, *, crews=None, discipline="priority"):
    """Duplicated pairs in series; without ``crews`` every component has its own repairer."""
    names = [f"c{i}" for i in range(len(failure_rates))]
    model = {
        "components": {
            name: {"failure_rate": rate, "mttr": mttr}
            for name, rate, mttr in zip(names, failure_rates, mttrs, strict=True)
        },
        "system": {"series": [{"parallel": names[i : i + 2]} for i in range(0, len(names), 2)]},
    }
    if crews:
        model["repair"] = [{"crews": crews, "discipline": discipline}]
    return model


def _mttrs(n):
    return [2 + 7 * i % 11 for i in range(n)]


def pairs(n, *, crews=2, discipline="priority"):
    rates = [1e-4 * (1 + 0.37 * i) for i in range(n)]
    return paired(rates, _mttrs(n), crews=crews, discipline=discipline)


def plant(n, *, crews=2, discipline="priority", scale=1):
    rates = [scale * 1e-5 * (1 + i % 7 + i / 100) for i in range(n)]
    return paired(rates, _mttrs(n), crews=crews, discipline=discipline)


def triples(n):
    """The components and crews of `plant`, as parallel triples in series."""
    model = plant(n)
    names = list(model["components"])
    return model | {"system": {"series": [{"parallel": names[i : i + 3]} for i in range(0, n, 3)]}}


def mesh(rows, *, mttf=90, mttr=10):
    """A `grid` whose links have these mean times."""
    model = grid(rows)
    return model | {"components": {n: {"mttf": mttf, "mttr": mttr} for n in model["components"]}}


def two_speeds():
    """One pair that changes within seconds, and four that take weeks to repair."""
    rates = [1.0, 0.5] + [1e-6 * (i - 1) for i in range(2, 10)]
    return paired(rates, [1 / 3600, 1 / 1800] + [500 + 100 * i for i in range(2, 10)], crews=2)


def example_p(*, second_pair_rate=1e-3, stop_when_down=False):
    """(1 ∥ 2), 3 and (4 ∥ 5) in series, after Shevchenko, Dependability 2024, 24(1)."""
    rates = [1e-3] * 3 + [second_pair_rate] * 2
    return {
        "components": {
            f"c{i}": {"failure_rate": rate, "repair_rate": 0.1} for i, rate in enumerate(rates, 1)
        },
        "system": {"series": [{"parallel": ["c1", "c2"]}, "c3", {"parallel": ["c4", "c5"]}]},
        "stop_when_down": stop_when_down,
    }


def example_q():
    """Four duplicated pairs in series, each pair with rates of its own."""
    return paired([1e-3 * (1 + i // 2) for i in range(8)], [10 + 3 * (i // 2) for i in range(8)])


def alike(k, n, *, failure_rate=1e-3, repair_rate=0.1, crews=1):
    """``k`` out of ``n`` alike units that share ``crews``."""
    unit = {"failure_rate": failure_rate, "repair_rate": repair_rate, "count": n}
    return {
        "components": {"unit": unit},
        "system": {"k_of_n": {"k": k, "of": ["unit"]}},
        "repair": [{"crews": crews}],
    }


def stiff():
    return alike(1, 4, failure_rate=1e-6, repair_rate=1.0)


def cold_standby_pair():
    return {
        "components": {"unit": {"mttf": 1000, "mttr": 10, "count": 2}},
        "system": {"standby": {"of": ["unit"], "start_failure": 0.02}},
        "repair": [{"crews": 1}],
    }


def common_cause_pair():
    return {
        "components": {"unit": {"mttf": 1000, "mttr": 10, "count": 2}},
        "system": {"parallel": ["unit"]},
        "common_cause": [{"of": ["unit"], "beta": 0.05}],
    }


def racks(count=12):
    """Racks in series, each of two parallel supplies and 3-of-4 servers; two crews for all."""
    rack = {
        "count": count,
        "components": {
            "psu": {"mttf": 50_000, "mttr": 4, "count": 2},
            "server": {"mttf": 20_000, "mttr": 4, "count": 4},
        },
        "system": {"series": [{"parallel": ["psu"]}, {"k_of_n": {"k": 3, "of": ["server"]}}]},
    }
    return {"subsystems": {"rack": rack}, "system": {"series": ["rack"]}, "repair": [{"crews": 2}]}


def links_network(ends, terminals, *, p=0.9):
    """Perfect nodes, and independent links that are each up with probability ``p``."""
    return {
        "components": {f"link{i}": {"availability": p, "mttr": 1} for i in range(len(ends))},
        "system": {
            "network": {
                "links": [[a, b, f"link{i}"] for i, (a, b) in enumerate(ends)],
                "terminals": terminals,
            }
        },
    }


def grid(rows, columns=None, *, all_nodes=False, shuffle_seed=None):
    """A grid of nodes, to be connected from corner to corner or throughout."""
    columns = columns or rows
    ends = [
        (f"n{row}_{column}", f"n{row + down}_{column + right}")
        for row, column in itertools.product(range(rows), range(columns))
        for down, right in ((0, 1), (1, 0))
        if row + down < rows and column + right < columns
    ]
    if shuffle_seed is not None:
        random.Random(shuffle_seed).shuffle(ends)
    return links_network(ends, "all" if all_nodes else ["n0_0", f"n{rows - 1}_{columns - 1}"])


def bridge():
    return links_network(["ab", "ac", "bc", "bd", "cd"], ["a", "d"])


def three_terminals(p):
    return links_network(["ab", "ac", "bc", "bd", "ce", "de"], ["a", "c", "d"], p=p)


def complete_graph(nodes):
    return links_network(list(itertools.combinations([f"n{i}" for i in range(nodes)], 2)), "all")


def hecs():
    """The hypothetical example computer system of the Quantitative Verification Benchmark Set."""
    return {
        "components": {
            "processor": {"failure_rate": 1e-4, "count": 3},
            "memory": {"failure_rate": 6e-5, "count": 5},
            "bus": {"failure_rate": 1e-6, "count": 2},
            "console": {"failure_rate": 5e-5},
            "software": {"failure_rate": 6e-5},
        },
        "blocks": {"two_running": {"standby": {"of": ["processor"], "need": 2}}},
        "system": {
            "series": [
                # Two processors run while they can, but the last one alone is enough.
                {"parallel": ["two_running", "processor"]},
                {"k_of_n": {"k": 3, "of": ["memory"]}},
                {"parallel": ["bus"]},
                "console",
                "software",
            ]
        },
    }


def warm_spare(need):
    """``need`` units and one warm spare, never repaired."""
    return {
        "components": {"unit": {"failure_rate": 0.5, "count": need + 1}},
        "system": {"standby": {"of": ["unit"], "need": need, "dormancy": 0.3}},
    }


def unequal_vote():
    rates = {"a": 0.3, "b": 0.4, "c": 1.0}
    return {
        "components": {name: {"failure_rate": rate} for name, rate in rates.items()},
        "system": {"k_of_n": {"k": 2, "of": list(rates)}},
    }


def single_unit():
    return {"components": {"unit": {"failure_rate": 1e-4, "repair_rate": 0.03}}, "system": "unit"}


def unrepaired_pairs():
    return {
        "components": {name: {"failure_rate": 1e-3, "count": 2} for name in "ab"},
        "system": {"series": [{"parallel": ["a"]}, {"parallel": ["b"]}]},
    }


def generated_chain(start, moves, is_down):
    """Write out the chain of all the states that ``moves`` reaches from ``start``."""
    states, names, transitions = [start], {start: "s0"}, []
    for state in states:
        for target, rate in moves(state):
            if target not in names:
                names[target] = f"s{len(states)}"
                states.append(target)
            transitions.append([names[state], names[target], rate])
    down = [names[state] for state in states if is_down(state)]
    return {"chain": {"initial": "s0", "down": down, "transitions": transitions}}


def workstation_cluster(n=2, *, premium):
    """The cluster of the Quantitative Verification Benchmark Set: 276 states for ``n = 2``.

    A state holds the working units of five groups (the workstations of each side, the switch of
    each side, the backbone) and the group that has the repairer.
    """
    sizes = (n, n, 1, 1, 1)
    failure = (1 / 500, 1 / 500, 1 / 4000, 1 / 4000, 1 / 5000)
    repair = (2.0, 2.0, 0.25, 0.25, 0.125)
    level = n if premium else 3 * n // 4

    def changed(working, group, by):
        return tuple(count + by * (index == group) for index, count in enumerate(working))

    def moves(state):
        working, served = state
        for group, count in enumerate(working):
            if count:
                yield (changed(working, group, -1), served), count * failure[group]
            if served is None and count < sizes[group]:
                yield (working, group), 10.0
        if served is not None:
            yield (changed(working, served, 1), None), repair[served]

    def is_down(state):
        left, right, left_switch, right_switch, backbone = state[0]
        joined = (left + right) * left_switch * right_switch * backbone
        return max(left * left_switch, right * right_switch, joined) < level

    return generated_chain((sizes, None), moves, is_down)


Controller = namedtuple("Controller", "sensors input main output actuators skips done sent waits")
HEALTHY, TRANSIENT, FAILED = 2, 1, 0
CONTROLLER_CAUSES = ("sensors", "actuators", "io", "main")


def embedded_controller(max_skips=2, *, first_cause=None):
    """The embedded control system of the Quantitative Verification Benchmark Set.

    With ``first_cause`` the chain stops when it goes down, and only that cause counts as down:
    the long-run unavailability is then the chance that it comes first.
    """
    day = 24.0

    def causes(s):
        return {
            "sensors": s.input == HEALTHY and s.sensors < 2,
            "actuators": s.output == HEALTHY and s.actuators == 0,
            "io": s.skips == max_skips + 1,
            "main": not s.main,
        }

    def moves(s):
        if first_cause and any(causes(s).values()):
            return
        input_ready = s.input == HEALTHY and s.sensors >= 2
        output_ready = s.output == HEALTHY and s.actuators >= 1
        if s.sensors > 1:
            yield s._replace(sensors=s.sensors - 1), s.sensors / (30 * day)
        if s.actuators:
            yield s._replace(actuators=s.actuators - 1), s.actuators / (60 * day)
        if s.main:
            yield s._replace(main=False), 1 / (365 * day)
        for processor, active in (("input", s.sensors >= 2), ("output", s.actuators >= 1)):
            if active and getattr(s, processor) != FAILED:
                yield s._replace(**{processor: FAILED}), 1 / (365 * day)
            if active and getattr(s, processor) == HEALTHY:
                yield s._replace(**{processor: TRANSIENT}), 1 / day
        if s.input == TRANSIENT and s.sensors >= 2:
            done = s.done or (s.main and not s.waits)
            waits = not output_ready and (s.waits or s.main)
            yield s._replace(input=HEALTHY, done=done, sent=True, waits=waits), 120.0
        if s.output == TRANSIENT and s.actuators >= 1:
            done = s.done or (s.sent and s.main)
            sent = input_ready or (s.sent and not s.main)
            yield s._replace(output=HEALTHY, done=done, sent=sent, waits=False), 120.0
        ticked = s._replace(
            skips=0 if s.done else min(s.skips + 1, max_skips + 1),
            done=s.sent and not s.waits and s.main,
            sent=input_ready or (s.sent and (s.waits or not s.main)),
            waits=not output_ready and (s.waits or (s.sent and s.main)),
        )
        yield ticked, 60.0

    def is_down(s):
        return causes(s)[first_cause] if first_cause else any(causes(s).values())

    start = Controller(3, HEALTHY, True, HEALTHY, 2, 0, True, True, False)
    return generated_chain(start, moves, is_down)


def degrading(n):
    """Unlike three-state components, in parallel pairs in series."""
    components = {
        f"c{i}": {
            "states": {"good": 1, "worn": 0.6, "failed": 0},
            "transitions": [["good", "worn", 6e-4 * (1 + i / n)], ["worn", "failed", 2e-3]],
            "repairs": [["worn", "good", 0.03], ["failed", "good", 0.05 * (1 + i / n)]],
        }
        for i in range(n)
    }
    blocks = [{"parallel": [f"c{i}", f"c{i + 1}"]} for i in range(0, n, 2)]
    return {"components": components, "system": {"series": blocks}}


def stocked_fleet(n, size=5, lead_time=168):
    """Alike units with two failure modes, 2 shared crews and a stock; 90% must work."""
    modes = {"seal": {"mttf": 4000, "mttr": 6}, "bearing": {"mttf": 20_000, "mttr": 72}}
    return {
        "components": {"unit": {"count": n, "modes": modes}},
        "system": {"k_of_n": {"k": n * 9 // 10, "of": ["unit"]}},
        "repair": [{"crews": 2, "discipline": "shared"}],
        "stocks": {"spares": {"serves": ["unit"], "size": size, "lead_time": lead_time}},
    }


def clusters(n):
    """Unlike clusters of three nodes in series, each with coverage and a crew of its own."""
    failover = {"of": ["node"], "coverage": 0.98, "switch_time": 10 / 3600, "recovery": 5 / 60}
    subsystems = {
        f"cluster{i}": {
            "components": {"node": {"mttf": 6000 + 10 * i, "mttr": 1, "count": 3}},
            "system": {"parallel": failover},
            "repair": [{"crews": 1}],
        }
        for i in range(n)
    }
    return {"subsystems": subsystems, "system": {"series": list(subsystems)}}
