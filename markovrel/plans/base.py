"""What all plans share, and what all availability plans share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.options import finite
from markovrel.plans import checks
from markovrel.units import HOURS_PER_YEAR, parse_fraction

if TYPE_CHECKING:
    from markovrel.plans.verdict import Verdict

FORMAT = 1
#: The kind of plan that needs a model, and so is not among those made from levels alone.
COMPONENTS = "components"
#: Begins the caveat of an impractical plan whose model that kind refuses.
NO_COMPONENTS = "A test of the components is no way out here."
IMPRACTICAL_HOURS = 10 * HOURS_PER_YEAR
ACCEPT, CONTINUE, REJECT = 1, 0, -1
# A sum of logged times that equals a limit on paper may miss it by this share in floats.
TIE = 1e-11


def odds(unavailability: float) -> float:
    """Return mean down time over mean up time."""
    return unavailability / (1 - unavailability)


def unavailability_level(x: Any, acceptable: float) -> float:
    """Return a true level at which a user asks about a plan."""
    u = parse_fraction(x, what="the unavailability")
    if not 0 <= u <= 1:
        raise ModelError(f"an unavailability must lie from 0 to 1, not {x!r}.")
    # The ends are taken as limits, which keeps the odds finite and above zero.
    return min(max(u, acceptable * 1e-100), 1 - 1e-16)


def _with_lists(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in pairs}


@dataclass(frozen=True, kw_only=True)
class Basis:
    """The model that a plan was drawn from.

    Attributes
    ----------
    name
        That of the model.
    level
        The model's own unavailability, or its MTBF in hours.
    source
        How the acceptable level follows from it, in words.
    caveats
        Where the model departs from what the plan assumes.
    """

    name: str
    level: float
    source: str
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Shown, ABC):
    """A compliance test: when to stop, and what to conclude.

    Attributes
    ----------
    measure, kind
        ``"availability"`` or ``"mtbf"``, and the kind of plan, such as ``"sequential"``.
    acceptable, rejectable
        The two levels: unavailabilities, or MTBFs in hours.
    alpha, beta
        The stated risks of rejecting an acceptable item and of accepting a rejectable one.
        ``true_alpha`` and ``true_beta`` are what the plan's limits really give.
    standard
        Whether the plan follows the standard's own construction, whatever its true risks.
    basis
        The model that the plan was drawn from, if any.
    notes
        Remarks on how to read the result.
    """

    measure: ClassVar[str]
    kind: ClassVar[str]

    acceptable: float
    rejectable: float
    alpha: float
    beta: float
    standard: bool = False
    basis: Basis | None = None
    notes: tuple[str, ...] = ()
    _page = "markovrel.report.text.plans.plan.plan_page"

    @property
    @abstractmethod
    def true_alpha(self) -> float:
        """The chance of rejecting an item at the acceptable level."""

    @property
    @abstractmethod
    def true_beta(self) -> float:
        """The chance of accepting an item at the rejectable level."""

    @property
    @abstractmethod
    def ratio(self) -> float:
        """How many times worse the rejectable level is than the acceptable one."""

    @abstractmethod
    def accept_probability(self, x: Any) -> Any:
        """Return the chance of acceptance at a true level.

        Parameters
        ----------
        x
            An unavailability or an MTBF in hours, or an array of them.
        """

    @abstractmethod
    def expected_failures(self, x: Any = None) -> Any:
        """Return the mean number of failures up to the decision.

        Parameters
        ----------
        x
            The true level, or an array of them; by default the acceptable one.
        """

    @abstractmethod
    def expected_duration(self, x: Any = None, *, items: int = 1) -> Any:
        """Return the mean calendar hours to a decision.

        Parameters
        ----------
        x
            The true level, or an array of them; by default the acceptable one.
        items
            How many are on test side by side.
        """

    @abstractmethod
    def longest_duration(self, *, items: int = 1) -> float:
        """Return the most hours that the test can take: infinite if it waits for failures.

        Parameters
        ----------
        items
            How many are on test side by side.
        """

    def _rule(self, failures: Ints, up: Floats, down: Floats) -> Ints:
        """Return ACCEPT, CONTINUE or REJECT for tests that were undecided one failure earlier.

        ``up`` is the up time accumulated at failure number ``failures``, and ``down`` the down
        time once that failure is repaired. Verdicts and simulations share this one rule.
        """
        raise UndefinedError(f"A {self.kind} plan is not decided by the system's own outages.")

    @abstractmethod
    def _level(self, x: Any) -> float: ...

    def decide(self, log: Any, *, confidence: float | str = 0.9) -> "Verdict":
        """Judge a test log: accept, reject or continue.

        Parameters
        ----------
        log
            The path of a log file, the result of `read_log`, a list of ``(up, down)`` hours (the
            last ``down`` may be None: still running; a third entry False: not counted), a plain
            list of the times between failures, or a mapping from item names to such lists.
        confidence
            That of the two-sided bounds on the estimate.
        """
        from markovrel.plans.judging import judge

        return judge(self, log, confidence)

    @property
    def _timed(self) -> bool:
        """Whether durations are known in hours."""
        return True

    @property
    def pass_probability(self) -> float | None:
        """The chance that the modelled system passes, if its up times are exponential."""
        return None if self.basis is None else float(self.accept_probability(self.basis.level))

    @property
    def excess_risks(self) -> tuple[str, ...]:
        """A sentence for each true risk that exceeds the stated one."""
        rows = (
            ("supplier's risk (alpha)", self.true_alpha, self.alpha),
            ("customer's risk (beta)", self.true_beta, self.beta),
        )
        return tuple(
            f"The true {name} of the {self.kind} plan is {true:.4g}, above the stated {stated:.4g}."
            for name, true, stated in rows
            if true > stated * (1 + 1e-6)
        )

    def impractical(self, *, items: int = 1) -> bool:
        """Tell whether the test of an acceptable item is expected to take over ten years.

        Parameters
        ----------
        items
            How many are on test side by side.
        """
        return self._timed and bool(self.expected_duration(items=items) > IMPRACTICAL_HOURS)

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as strict JSON data, which is also what a plan file holds."""
        longest = self.longest_duration()
        return {
            "format": FORMAT,
            "measure": self.measure,
            "kind": self.kind,
            "time_unit": "h",
            **self._terms(),
            "true_alpha": self.true_alpha,
            "true_beta": self.true_beta,
            "expected_failures": self.expected_failures(),
            "expected_duration": self.expected_duration() if self._timed else None,
            "longest_duration": longest if math.isfinite(longest) else None,
            "impractical": self.impractical(),
            "pass_probability": self.pass_probability,
            "warnings": list(self.excess_risks),
        }

    def _terms(self) -> dict[str, Any]:
        return asdict(self, dict_factory=_with_lists)

    def __repr__(self) -> str:
        unit = " h" if self.measure == "mtbf" else ""
        return (
            f"<{self.kind} {self.measure} plan: {self.acceptable:g}{unit} against "
            f"{self.rejectable:g}{unit}, true risks {self.true_alpha:.4g} and {self.true_beta:.4g}>"
        )

    def _at(self, x: Any, function: Callable[[float], float]) -> float | Floats:
        """Apply ``function`` to one level or to each of many; None is the acceptable level."""
        if x is None:
            return float(function(self.acceptable))
        levels = np.asarray(x, dtype=object)
        values = np.array([function(self._level(level)) for level in levels.flat], dtype=float)
        return values.reshape(levels.shape) if levels.ndim else float(values[0])


@dataclass(frozen=True, kw_only=True, repr=False)
class AvailabilityPlan(Plan):
    """A test of steady-state unavailability, for exponential up times and gamma down times.

    Attributes
    ----------
    shape, shape_source
        The gamma shape of the down times, mean²/variance, and where it is from.
    mtbf
        The acceptable item's mean up time in hours, if known.

    Notes
    -----
    An item can be worse than acceptable by failing more often or by slower repair. If its down
    time per up time is ``k`` times the acceptable, ``rate_share = s`` means ``k**s`` times the
    failure rate and ``k**(1 - s)`` times the repair time.
    """

    measure: ClassVar[str] = "availability"

    shape: float = 1.0
    shape_source: str = "as given"
    mtbf: float | None = None

    @property
    def ratio(self) -> float:
        return self.rejectable / self.acceptable

    @property
    def _timed(self) -> bool:
        return self.mtbf is not None

    def expected_duration(self, x: Any = None, *, items: int = 1, rate_share: float = 1.0) -> Any:
        """Return the mean calendar hours to a decision.

        Parameters
        ----------
        x
            The true level, or an array of them; by default the acceptable one.
        items
            How many are on test side by side.
        rate_share
            How far a worse item is so by failing more often (1) rather than by slower repair (0).
        """
        share = finite(rate_share, "rate_share", 0, 1)
        return self._at(x, lambda u: self._mean_hours(u, share)) / checks.count(items, "items")

    def longest_duration(self, *, items: int = 1) -> float:
        return math.inf / checks.count(items, "items")

    def _mean_hours(self, u: float, rate_share: float) -> float:
        # Wald's identity: the mean number of cycles times the mean length of one.
        return float(self.expected_failures(u)) * self._mean_up(u, rate_share) / (1 - u)

    def _mean_up(self, u: float, rate_share: float) -> float:
        if self.mtbf is None:
            raise UndefinedError(
                "The length of the test in hours needs the acceptable item's MTBF. Give mtbf."
            )
        return float(self.mtbf / self._worse(u) ** rate_share)

    def _worse(self, u: float) -> float:
        """How many times the acceptable down time per up time an item at ``u`` has."""
        return odds(u) / odds(self.acceptable)

    def _level(self, x: Any) -> float:
        return unavailability_level(x, self.acceptable)
