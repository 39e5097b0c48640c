"""The safety integrity levels of IEC 61508, and requirements in their terms."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from markovrel.errors import ModelError
from markovrel.measures.names import Measure
from markovrel.measures.requirements import Requirement, split_condition
from markovrel.units import parse_fraction, parse_number, parse_rate

SCOPE = (
    "A SIL band says only that the probability target is met. It is not a certification, which "
    "also rests on architectural constraints and systematic capability."
)
#: What a measure must stay below for SIL 1 to 4, and then the lower end of SIL 4.
LIMITS = {"pfd_avg": (1e-1, 1e-2, 1e-3, 1e-4, 1e-5), "pfh": (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)}
MEASURES = ("pfd_avg", "pfd_peak", "risk_reduction", "pfh", "failure_frequency")
RATES = ("pfh", "failure_frequency")

_SYNONYMS = {
    "pfd": "pfd_avg",
    "pfdavg": "pfd_avg",
    "peak": "pfd_peak",
    "peak_pfd": "pfd_peak",
    "rrf": "risk_reduction",
    "risk_reduction_factor": "risk_reduction",
}
_SIL = re.compile(
    r"sil[ -]?(?:>=|≥|=)? ?([1-4])(?:[ ,(]+(?:low[ -]demand|(high[ -]demand|continuous))\)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Band:
    """The band that a figure falls in.

    Attributes
    ----------
    level
        The highest SIL whose probability target is met, from 1 to 4; 0 if none is.
    within
        False if the figure lies outside the four bands, on either side.
    """

    level: int
    within: bool = True

    def __str__(self) -> str:
        if self.within:
            return f"SIL {self.level}"
        return "better than SIL 4" if self.level else "worse than SIL 1"

    def to_dict(self) -> dict[str, Any]:
        """Return the band as JSON holds it."""
        return {"level": self.level, "within": self.within, "band": str(self)}


def sil_band(*, pfd: float | str | None = None, pfh: float | str | None = None) -> Band:
    """Return the SIL band of one figure.

    Parameters
    ----------
    pfd
        An average probability of failure on demand (low demand).
    pfh
        A rate of dangerous failures, per hour or with a unit (high demand).

    Examples
    --------
    >>> [str(band) for band in (sil_band(pfd=1e-3), sil_band(pfh="50 FIT"), sil_band(pfd=0.1))]
    ['SIL 2', 'SIL 3', 'worse than SIL 1']
    """
    if (pfd is None) == (pfh is None):
        raise ModelError("sil_band takes either pfd or pfh, as in sil_band(pfd=2e-3).")
    if pfh is None:
        return band_of("pfd_avg", parse_fraction(pfd, what="pfd"))
    return band_of("pfh", parse_rate(pfh, what="pfh"))


def band_of(measure: str, value: float) -> Band:
    """Return the band of ``pfd_avg`` or ``pfh``; a value on a limit has the worse band."""
    met = sum(Requirement("", Measure(measure), "<", top).holds(value) for top in LIMITS[measure])
    return Band(min(met, 4), within=1 <= met <= 4)


def parse_target(text: object) -> Requirement:
    """Read ``"SIL 2"``, ``"SIL 3 high demand"``, or a condition such as ``"PFDavg <= 5e-3"``."""
    words = " ".join(str(text).split())
    if sil := _SIL.fullmatch(words):
        name = "pfh" if sil[2] else "pfd_avg"
        return Requirement(words, Measure(name), "<", LIMITS[name][int(sil[1]) - 1])
    try:
        if words.lower().startswith("sil") or not re.search("[<>≤≥]", words):
            raise ModelError(
                'write "SIL 1" to "SIL 4", "SIL 2 high demand", or a condition such as '
                '"pfd_avg <= 5e-3".'
            )
        word, operator, value = split_condition(words, example="pfd_avg <= 5e-3")
        name = measure_name(word)
        requirement = Requirement(words, Measure(name), operator, _target_value(name, value))
        if requirement.at_least != (name == "risk_reduction"):
            better, sign = ("Less", "<=") if requirement.at_least else ("More", ">=")
            raise ModelError(f"{better} {name} is safer, so write it with {sign}.")
    except ModelError as error:
        raise ModelError(f'requirement "{words}": {error}') from None
    return requirement


def measure_name(word: object) -> str:
    """Return the one of `MEASURES` that a user's word means."""
    name = "_".join(str(word).lower().replace("-", " ").split())
    if (name := _SYNONYMS.get(name, name)) not in MEASURES:
        nearest = get_close_matches(name, MEASURES, n=1)
        cure = f'Did you mean "{nearest[0]}"?' if nearest else f"Use {', '.join(MEASURES)}."
        raise ModelError(f'"{word}" is not a measure of safety. {cure}')
    return name


def _target_value(name: str, text: str) -> float:
    if name != "risk_reduction":
        return (parse_rate if name in RATES else parse_fraction)(text, what=name)
    if (factor := parse_number(text, what=name)) < 1:
        raise ModelError(f'"{text}" is not a risk reduction factor. Write it like 200.')
    return factor
