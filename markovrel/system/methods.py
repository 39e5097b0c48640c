"""What each method serves. A feature that a method does not list here is unknown to it.

An entry point refuses what it does not serve, by name. A route, reduction or bound leaves it to
the next. The manual's table is generated from this module.
"""

from dataclasses import dataclass

from markovrel.errors import UndefinedError
from markovrel.system.core import Subject, System, WrittenChain

#: Each feature, by the key that users know it by, and the classes and fields that hold it.
FEATURES = {
    "network": "Net Net.directed",
    "not or xor": "Gate.negated",
    "chain": "WrittenChain",
    "fixed probability": "Part.fixed_unavailability",
    "fixed probability in a dependence": "System.tied_probabilities Part.starts_down",
    "proof_test": "Part.inspection",
    "states": "Part.states",
    "a law of time": "Part.laws Stock.laws",
    "age": "Part.age",
    "preventive": "Part.preventive",
    "a repair time of 0": "Part.instant_repair",
    "modes": "Part.modes",
    "delay": "Part.delay",
    "repair": "Pool Pool.discipline",
    "standby": "Standby Standby.need Standby.dormancy Standby.start_failure",
    "standby of blocks": "Standby.watch Standby.marks",
    "dormancy of a component": "Part.dormancy",
    "shared spare": "SpareClaims SpareClaims.watch SpareClaims.marks SharedSpare SharedSpare.watch "
    "SharedSpare.marks",
    "coverage": "Coverage Coverage.watch Coverage.marks",
    "in_order": "InOrder InOrder.watch InOrder.marks",
    "stresses": "Stress Stress.watch Stress.marks",
    "fails": "Trigger Trigger.watch Trigger.marks",
    "stocks": "Stock Part.stocked",
    "common_cause": "Shock Shock.beta Shock.beta_detected",
    "common_cause rate": "Shock.rate",
    "alpha or mgl": "SubsetShocks",
    "load_sharing": "LoadSharing LoadSharing.watch LoadSharing.marks",
    "stop_when_down": "System.stop_when_down",
    "demand": "System.demand",
    "demand profile": "System.profile",
    "demand on unlike standby members": "System.falls_on_repair",
}
_BASIC = frozenset({"System", "System.rules", "Structure", "Gate", "Part", "Part.tag"})
_BASIC |= {"Part.failure_rate", "Part.repair_rate"}
_FEATURE_OF = {trait: name for name, traits in FEATURES.items() for trait in traits.split()}


def features(subject: Subject) -> dict[str, str]:
    """Return the features in use, each with the name of a component that has it, or nothing."""
    return {
        _FEATURE_OF.get(trait, trait): owner
        for trait, owner in subject.traits.items()
        if trait not in _BASIC
    }


@dataclass(frozen=True)
class Method:
    """An entry point, route, reduction or bound, and the ``features`` that it is right for."""

    title: str
    features: frozenset[str]
    #: If it refuses, the entry points to `advice`.
    instead: tuple[str, ...] = ("solve", "sweep")

    def serves(self, subject: Subject) -> bool:
        """Whether the method knows every feature of ``subject``."""
        return features(subject).keys() <= self.features

    def require(self, subject: Subject) -> None:
        """Refuse the features that the method does not know."""
        unknown = {
            name: who for name, who in features(subject).items() if name not in self.features
        }
        if unknown:
            owner = next(iter(unknown.values()))
            who = f'Component "{owner}"' if owner and len(unknown) == 1 else "The model"
            cure = " Give it an mttr as well." * (unknown.keys() <= _FIXED | _AT_START)
            cure += advice(subject, *self.instead)
            raise UndefinedError(
                f"{who} uses {' and '.join(unknown)}, which {self.title} does not cover."
                + (cure or " Leave it out of the model.")
            )


def advice(subject: object, *options: str) -> str:
    """Return " Use …." with those of the options that serve ``subject``, or else nothing.

    Each option starts with the title of an entry point, and may go on to say what it is for.
    """
    if not isinstance(subject, System | WrittenChain):
        return ""
    serving = {method.title for method in ENTRY_POINTS if method.serves(subject)}
    usable = [option for option in options if option.startswith(tuple(serving))]
    return f" Use {' or '.join(usable)}." if usable else ""


#: Parts with two states, and rules under which a repair never brings the system down, each failure
#: fails at least one more part, and the state is no more than who has failed and who waits.
_SIMPLE = frozenset(
    {"network", "repair", "standby", "common_cause", "common_cause rate", "stop_when_down"}
    | {"load_sharing", "stresses", "alpha or mgl", "dormancy of a component"}
)
#: Parts that take several steps, and rules that react within an instant.
_STEPS = frozenset({"states", "modes", "delay", "stocks"})
_REACTIONS = frozenset({"coverage", "in_order", "fails", "standby of blocks", "shared spare"})
#: All that the state generator knows, between proof tests.
_MARKOV = _SIMPLE | _STEPS | _REACTIONS
_FIXED, _TESTS, _CHAIN = {"fixed probability"}, {"proof_test"}, {"chain"}
#: Under a constant demand the capacity says what is up. With `_DEMAND` alone, no repair lowers it.
_DEMAND = {"demand"}
_ANY_DEMAND = _DEMAND | {"demand on unlike standby members"}
_LOADS = _ANY_DEMAND | {"demand profile"}
#: Solved as a mean over cases, in each of which some parts are down from the start.
_AT_START = {"fixed probability in a dependence"}
_NETWORK = frozenset({"network"})
#: With it a repair may bring the system down, so nothing that needs a coherent tree knows it.
_NOT = {"not or xor"}
_LAWS = {"a law of time", "age"}
_UPKEEP = {"preventive", "a repair time of 0"}

_NO_RATES = ("safety for each subsystem's share", "sweep to vary a parameter")

SOLVE = Method(
    "solve",
    _MARKOV | _NOT | _FIXED | _TESTS | _CHAIN | _LAWS | _LOADS | _AT_START | _UPKEEP,
)
STATE_GRAPH = Method("a single state graph", _MARKOV | _CHAIN | _ANY_DEMAND, ("solve", "safety"))
# These two take a law where its mean alone counts, and refuse it by name elsewhere.
EXPLAIN = Method("explain", _MARKOV | _FIXED | _CHAIN | _LOADS | _LAWS | {"preventive"}, _NO_RATES)
FORMULA = Method("formula", _MARKOV | _FIXED | _CHAIN | _LAWS, _NO_RATES)
SWEEP = Method("sweep", SOLVE.features)
OPTIMISE = Method("optimise", SOLVE.features)
ALLOCATE = Method("allocate", _MARKOV | _FIXED | _TESTS | _LAWS, ("sweep to vary a parameter",))
SIMULATE = Method("simulate", _MARKOV | _NOT | _FIXED | _TESTS | _CHAIN | _LAWS | _LOADS | _UPKEEP)
# The PFH leaves out what diagnostics announce, and they know neither an order nor a spare's holder.
SAFETY = Method("safety", _MARKOV - {"in_order", "shared spare"} | _FIXED | _TESTS | _CHAIN)
PLANS = Method("a test plan", _MARKOV | _TESTS | _CHAIN | _LAWS | _ANY_DEMAND, ())
RESILIENCE = Method("resilience", SOLVE.features - _LOADS)
COMPONENT_PLANS = Method(
    "a test of the components",
    _SIMPLE | _REACTIONS | _DEMAND | {"delay", "stocks"},
    ("a test plan of another kind",),
)
ENTRY_POINTS = (
    SOLVE,
    STATE_GRAPH,
    EXPLAIN,
    FORMULA,
    SWEEP,
    OPTIMISE,
    ALLOCATE,
    SIMULATE,
    SAFETY,
    PLANS,
    COMPONENT_PLANS,
    RESILIENCE,
)

GENERATOR = Method("the state generator", _MARKOV | _TESTS | _ANY_DEMAND | _AT_START)
WHOLE_CHAIN = Method("the system's own chain", _MARKOV | _ANY_DEMAND | _AT_START)
DIAGRAM = Method("the decision diagram over groups", _MARKOV | _FIXED | _AT_START)
CONVOLUTION = Method("the convolution of capacities", _MARKOV | _FIXED | _LOADS)
PRODUCTION = Method("the analysis of output", CONVOLUTION.features | _LAWS | _UPKEEP, ("simulate",))
NEGATION = Method("the diagram of a tree that is not coherent", _NETWORK | _NOT | _FIXED | _TESTS)
CONDITIONING = Method("a mean over the cases of fixed probabilities", _MARKOV | _FIXED | _TESTS)
JOINT_LAW = Method("a group spread over the diagram", _MARKOV | _AT_START)
SHOCK_INTEGRAL = Method(
    "the integral over one common cause", _NETWORK | {"common_cause", "common_cause rate"}
)
PROOF_TEST_CHAINS = Method("chains between proof tests", _MARKOV | _FIXED | _TESTS)
LAWS = Method("means or phases in place of laws", _MARKOV | _NOT | _FIXED | _LAWS | _LOADS)
FREE_LAWS = Method("the closed form over means", _NETWORK | _FIXED | _LAWS)
LONE_LAWS = Method(
    "survival functions and renewal equations", _MARKOV - {"stop_when_down"} | _NOT | _FIXED | _LAWS
)
PART_BY_PART = Method("each component's own curve", NEGATION.features | _LAWS)
PRODUCT_FORM = Method("the product form for crews", _NETWORK | _FIXED | {"repair"})
FIRST_COME = Method("bounds on a first-come queue", _NETWORK | _FIXED | {"repair"})
RENEWAL_REWARD = Method(
    "renewal-reward, and the limit of instant repair", SOLVE.features - _CHAIN - _AT_START
)
RENEWED_LIVES = Method(
    "survival functions between renewals", _NETWORK | _LAWS | _UPKEEP | {"modes", "delay"}
)
CHAIN_REPAIRS = Method("counting repairs in a chain", _MARKOV | _ANY_DEMAND, ("simulate",))
CONSTANT_RATE = Method("single components in series", _NETWORK | _TESTS | {"common_cause"})
NO_REPAIR = Method("R(t) as A(t), with no repair", _MARKOV | _FIXED | _LAWS | _AT_START)
UNREPAIRED_TAIL = Method(
    "the tail of R(t), with no repair", _NETWORK | {"standby", "common_cause", "load_sharing"}
)
ORDERED_TREE = Method(
    "ordered blocks member by member, with no repair",
    frozenset({"in_order", "dormancy of a component"}),
)
MTBF_FLOOR = Method("the MTBF as a bound on the MTTF", _NETWORK | _DEMAND | {"repair"})
CUT_SET_OUTAGES = Method("the shape of outages from their cut sets", _NETWORK | _LAWS)
LIFE_INTEGRAL = Method("elasticities of the MTTF by integration", _NETWORK)
LEADING_TERMS = Method("a leading term", _SIMPLE | _FIXED | _CHAIN, ("formula",))
SWEEP_BATCH = Method("many points on one chain", _MARKOV | _FIXED | _CHAIN)
DECOMPOSITION = Method("decomposition", _MARKOV | _FIXED | _TESTS | _LAWS | _AT_START | _UPKEEP)
LUMPING = Method("lumping by symmetry", _MARKOV | _TESTS | _ANY_DEMAND | _AT_START)
SERIES_GROUPS = Method("combining series groups", _MARKOV - {"stop_when_down"})
TRUNCATION_BOUNDS = Method("bounds on a truncation", _SIMPLE | _DEMAND)
#: Features under which a block that is down stays down, if its parts do.
_MONOTONE = _SIMPLE - {"repair", "stop_when_down"} | _REACTIONS - {"coverage"} | {"states", "modes"}
FORGETTING = Method("forgetting what can no longer matter, with no repair", _MONOTONE | _AT_START)
CASCADES = Method("sure effects as gates, with no repair", _MONOTONE | _FIXED | _AT_START)
START_CASES = Method("a mean over what is down at the start", CASCADES.features)
STOCK_MEASURES = Method(
    "the analysis of a stock",
    _MARKOV | _LAWS | _ANY_DEMAND,
    ("simulate", "solve for the measures of the system"),
)
BACKLOG_BOUNDS = Method("bounds on a truncation from the work left", _SIMPLE | _STEPS | _REACTIONS)
LONE_PARTS = Method("many lone components at once", frozenset({"states", "modes", "delay"}))
#: A long run cannot mix over what is fixed at the start, nor weigh a profile.
RARE_EVENTS = Method(
    "simulation as the last route",
    SIMULATE.features & (_MARKOV | _TESTS | _LAWS | _UPKEEP | _ANY_DEMAND | _NOT),
)
FORCING = Method("forcing rare failures", RARE_EVENTS.features - _ANY_DEMAND - _NOT)
INNER_METHODS = (
    GENERATOR,
    WHOLE_CHAIN,
    DIAGRAM,
    NEGATION,
    CONDITIONING,
    CONVOLUTION,
    PRODUCTION,
    JOINT_LAW,
    SHOCK_INTEGRAL,
    PRODUCT_FORM,
    FIRST_COME,
    PROOF_TEST_CHAINS,
    LAWS,
    FREE_LAWS,
    LONE_LAWS,
    PART_BY_PART,
    RENEWAL_REWARD,
    RENEWED_LIVES,
    CHAIN_REPAIRS,
    CONSTANT_RATE,
    NO_REPAIR,
    UNREPAIRED_TAIL,
    ORDERED_TREE,
    MTBF_FLOOR,
    CUT_SET_OUTAGES,
    LIFE_INTEGRAL,
    LEADING_TERMS,
    SWEEP_BATCH,
    DECOMPOSITION,
    LUMPING,
    SERIES_GROUPS,
    FORGETTING,
    CASCADES,
    START_CASES,
    TRUNCATION_BOUNDS,
    STOCK_MEASURES,
    BACKLOG_BOUNDS,
    LONE_PARTS,
    RARE_EVENTS,
    FORCING,
)
