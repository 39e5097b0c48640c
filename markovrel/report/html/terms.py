"""The terms of the trade, each explained under the table or figure in which it first appears."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from markovrel.report.html.parts import GroupedGrid, Part, Picture, Remark, Subheading
from markovrel.report.pages import Grid


class Term(NamedTuple):
    """A term and its meaning. ``pattern`` finds it, if the term itself would not."""

    name: str
    meaning: str
    pattern: str = ""


_TERMS = (
    Term("Margin", "the distance from the limit; positive is on the safe side.", "^Margin$"),
    Term("Availability", "the share of the time that the system is up.", "^Availability$"),
    Term("Unavailability", "the share of the time that it is down.", "^Unavailability$"),
    Term("Nines", "3 is an availability of 99.9%, 4 of 99.99%, and so on."),
    Term("Reliability", "the chance of no failure from new until a time.", "^Reliability at"),
    Term("MTBF", "the mean up time between one outage and the next."),
    Term("MTTR", "the mean time to restore service after a failure."),
    Term("MTTF", "the mean time from new to the first failure."),
    Term("Production availability", "what is delivered, as a share of what is demanded."),
    Term("Shortfall", "what is demanded and not delivered."),
    Term("PFD", "the chance that a safety function fails when called on.", r"\bPFD"),
    Term("PFDavg", "the mean of the PFD over time."),
    Term("PFH", "the mean frequency of dangerous failures, per hour."),
    Term("SIL", "safety integrity level: a band of PFDavg or PFH, from 1 to 4, the safest."),
    Term("Risk reduction factor", "one over the PFDavg."),
    Term("±", "the most by which the calculation can be off.", r"^±\S+$"),
    Term(
        "Confidence interval",
        "a range from simulation. “At 95%” means that 95 in 100 such ranges hold the true value.",
        r"\bat [\d.]+%(?: confidence|$)",
    ),
    Term("Out of reach", "not found within the limits set for the calculation.", "^out of reach$"),
    Term("FIT", "one failure in 10⁹ h.", r"\d ?FIT\b"),
    Term("Delay", "the wait from a failure until its repair can start.", "^Delay$"),
    Term("Dormancy", "how fast a waiting spare ages, as a share of a running one.", "^Dormancy$"),
    Term("Start failure", "the chance that a spare does not start when it is called."),
    Term("Beta", "the share of failures that strike the whole group at once.", "^Beta$"),
    Term("Coverage", "the share of failures that the failover rides through.", "^Coverage$"),
    Term("Test coverage", "the share of hidden failures that a proof test finds."),
    Term("Ageing times", "the factor on the rates at which the items age meanwhile."),
    Term("Lead time", "the time from ordering a spare to its delivery."),
    Term("Weibull", "a law of time whose hazard grows with age if its shape is above 1."),
    Term("Lognormal", "a law of time whose logarithm is normal, with spread sigma.", "^lognormal"),
    Term("Fill rate", "the share of failures that find a spare on the shelf."),
    Term("Backorders", "the mean number of repairs that are waiting for a spare."),
    Term("Down", "the share of the time that the component itself is down.", "^Down$"),
    Term("Criticality", "the share of the downtime that would go if the component never failed."),
    Term(
        "Fussell-Vesely",
        "the share of the downtime in which a minimal cut set with the component is down.",
        r"Fussell-\s?Vesely",
    ),
    Term("Birnbaum", "the unavailability with the component down, less that with it up."),
    Term("RAW", "risk achievement worth: the factor by which unavailability rises with it down."),
    Term("RRW", "risk reduction worth: the factor by which unavailability falls with it up."),
    Term("Single point of failure", "a component that alone fails the system.", "^Single points"),
    Term(
        "Minimal cut set",
        "components that together bring the system down, with none to spare.",
        "inimal cut sets",
    ),
    Term("Supplier's risk", "the chance of rejecting an acceptable system.", "upplier's risk"),
    Term("Customer's risk", "the chance of accepting a rejectable system.", "ustomer's risk"),
)


class Glossary:
    """Remembers which terms the reader has not met yet."""

    def __init__(self) -> None:
        self._left = list(_TERMS)

    def new_in(self, part: Part) -> list[Term]:
        """Return the terms that first appear in ``part``."""
        text = "\n".join(_texts(part))
        new = [t for t in self._left if re.search(t.pattern or rf"\b{t.name}\b", text, re.M)]
        self._left = [term for term in self._left if term not in new]
        return new


def _texts(part: Part) -> Iterator[str]:
    match part:
        case Grid(columns, rows):
            yield from (column.removeprefix(">") for column in columns)
            # The engineer's own words are not ours to explain.
            own = ("Component", "Description", "Source", *["Block"] * isinstance(part, GroupedGrid))
            ours = [n for n, column in enumerate(columns) if column not in own]
            yield from (row[n] for row in rows for n in ours)
        case Picture(_, text) | Remark(text) | (str() as text):
            yield text
        case list():
            yield from part
        case Subheading():
            return
