"""The result of `sweep`, and the questions that can be put to it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from markovrel.analysis.sweep.inputs import Varied
from markovrel.analysis.sweep.points import Gap
from markovrel.arrays import Bools, Floats
from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import Measure, parse_measure
from markovrel.measures.requirements import Requirement, parse_requirement
from markovrel.model.checks import listed
from markovrel.units import parse_fraction

#: The quantiles that are reported unasked.
QUANTILES = (0.05, 0.5, 0.95)


def _confidence(sure: Floats) -> float | None:
    simulated = sure[(sure > 0) & (sure < 1)]
    return float(simulated.min()) if simulated.size else None


class Sweep(Shown):
    """Measures at many points: ``result["mtbf"]`` is an array, with NaN where there is no value.

    Arrays have an axis for each list of values, in the order given, and then one for the samples
    if anything was drawn from a distribution. Times are in hours and rates per hour.

    Attributes
    ----------
    grid
        The values along each axis.
    samples
        The number of draws at each point of the grid; 0 if nothing was drawn.
    measures, requirements
        The names of the measures, and the requirements that were judged.
    notes
        Why values are missing, or are estimates; and what proof tests mean for them.
    name
        That of the model.
    parameters
        The value at every point, of all that was varied.
    seed
        That of the draws.
    """

    _page = "markovrel.report.text.sweep.sweep_page"

    def __init__(
        self,
        name: str,
        varied: Sequence[Varied],
        parameters: dict[str, Floats],
        figures: Mapping[Measure, Floats],
        shown: Sequence[Measure],
        requirements: Sequence[Requirement],
        gaps: Sequence[tuple[Measure, Gap]],
        seed: int,
        model_notes: Sequence[str],
        own_units: Mapping[str, str] | None = None,
    ) -> None:
        self.name, self.parameters, self.seed = name, parameters, seed
        self.grid = {each.label: each.values for each in varied if each.values is not None}
        drawn = [label for label in parameters if label not in self.grid]
        self.samples: int = parameters[drawn[0]].shape[-1] if drawn else 0
        self.measures = tuple(map(str, shown))
        self.requirements = tuple(map(str, requirements))
        self._units = {each.label: each.unit for each in varied}
        self._figures, self._own_units = figures, dict(own_units or {})
        self._out_of_reach = any(limit for _, (_, limit) in gaps)
        # Reasons may differ from point to point in their figures, so the first of a kind serves.
        reasons: dict[tuple[Measure, bool], str] = {}
        for measure, (reason, limit) in gaps:
            reasons.setdefault((measure, limit), f"No {measure} at some points. {reason}")
        notes = list(reasons.values())
        for what, side, mark in (("Infinite", 0, np.inf), ("Not proven, but estimated", 3, 0)):
            if marked := [str(m) for m in shown if (figures[m][side] == mark).any()]:
                notes.append(f"{what} at some points: {listed(marked)}.")
        if sampled := [m for m in shown if _confidence(figures[m][3])]:
            notes.append(
                "Simulated at some points, where the ends and the verdicts have "
                f"{_confidence(figures[sampled[0]][3]):.0%} confidence: "
                f"{listed(map(str, sampled))}."
            )
        self.notes = (*notes, *model_notes)

    def __getitem__(self, measure: str) -> Floats:
        return self.evidence(measure).value

    def __repr__(self) -> str:
        shape = next(iter(self.parameters.values())).shape
        return f"<Sweep of {self.name!r} over {listed(self.parameters)}, of shape {shape}>"

    def evidence(self, measure: str) -> Evidence[Floats]:
        """Return a measure with its bounds at each point.

        Parameters
        ----------
        measure
            Its name, such as ``"mttf"`` or ``"reliability(1 y)"``.
        """
        value, lower, upper, proven = self._of(parse_measure(str(measure)))
        return Evidence(
            value, lower, upper, "sweep", 0, not (proven < 1).any(), _confidence(proven)
        )

    def mean(self, measure: str) -> Any:
        """Return the mean over the samples: a number, or an array over the grid.

        Parameters
        ----------
        measure
            Its name, such as ``"mttf"`` or ``"reliability(1 y)"``.
        """
        return self._sampled(self[measure]).mean(axis=-1)

    def quantile(self, measure: str, level: float | str) -> Any:
        """Return the value that the share ``level`` of the samples stays within.

        Parameters
        ----------
        measure
            Its name, such as ``"mttf"`` or ``"reliability(1 y)"``.
        level
            As 0.95 or ``"95%"``.
        """
        share = parse_fraction(level, what="level")
        return np.quantile(self._sampled(self[measure]), share, axis=-1, method="inverted_cdf")

    def meets(self, requirement: str) -> Bools:
        """Say at each point whether every value within the bounds satisfies the requirement.

        Parameters
        ----------
        requirement
            Such as ``"availability >= 99.99%"``.
        """
        return np.asarray(self._outcomes(requirement) == "met")

    def chance(self, requirement: str) -> Any:
        """Return the share of the samples that meet a requirement.

        Parameters
        ----------
        requirement
            Such as ``"availability >= 99.99%"``.
        """
        return self._sampled(self.meets(requirement)).mean(axis=-1)

    def columns(self) -> dict[str, Any]:
        """Return a table with a row for each point, fit for ``pandas.DataFrame``."""
        table: dict[str, Any] = dict(self.parameters)
        for measure in self.measures:
            found = self.evidence(measure)
            # A parameter may well be called mttr.
            heading = f"system {measure}" if measure in table else measure
            table[heading] = found.value
            if (found.lower < found.upper).any():
                table |= {f"{heading} lower": found.lower, f"{heading} upper": found.upper}
        table |= {text: self._outcomes(text) for text in self.requirements}
        return {heading: column.ravel() for heading, column in table.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        return {
            "name": self.name,
            "time_unit": "h",
            "grid": self.grid,
            "samples": self.samples,
            "seed": self.seed,
            "parameters": self.parameters,
            "measures": {measure: self._measure_fields(measure) for measure in self.measures},
            "requirements": [
                {"requirement": text, "outcome": self._outcomes(text)}
                | ({"chance": self.chance(text)} if self.samples else {})
                for text in self.requirements
            ],
            "notes": list(self.notes),
        }

    def _measure_fields(self, measure: str) -> dict[str, Any]:
        found = self.evidence(measure)
        fields = {key: getattr(found, key) for key in ("value", "lower", "upper", "guaranteed")}
        if found.confidence is not None:
            fields["confidence"] = found.confidence
        if self.samples:
            fields["mean"] = self.mean(measure)
            fields["quantiles"] = {str(level): self.quantile(measure, level) for level in QUANTILES}
        return fields

    def _of(self, measure: Measure) -> Floats:
        if measure not in self._figures:
            raise ModelError(
                f"the sweep did not compute {measure}, only {listed(self.measures)}. "
                "Add it to measures."
            )
        return self._figures[measure]

    def _outcomes(self, requirement: str) -> Any:
        test = parse_requirement(str(requirement)).on_small_side()
        _, lower, upper, _ = self._of(test.measure)
        one, other = np.vectorize(test.holds, [bool])(np.nan_to_num([lower, upper]))
        decided = (one == other) & ~np.isnan(lower)
        return np.where(decided, np.where(one, "met", "missed"), "undecided")

    def _sampled(self, values: Any) -> Any:
        if not self.samples:
            raise ModelError(
                'this sweep drew no samples. Vary something by a distribution: "lognormal(3)".'
            )
        return values
