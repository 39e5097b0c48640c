"""Units as people write them: ``h``, ``ч``, ``failures per 10^6 h``, ``FIT/km``."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from markovrel.quantities.numerals import plain_characters

# A dimension is a power of time. A bare number has none yet: it takes that of its field.
TIME, PURE, RATE = 1, 0, -1

_TIME_WORDS = {
    "s sec secs second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": Fraction(1),
    "d day days": Fraction(24),
    "wk wks week weeks": Fraction(168),
    "mo month months": Fraction(730),
    "y yr yrs year years": Fraction(8760),
}
#: The unit words that no parameter may be called, with their sizes in hours and dimensions.
UNITS: dict[str, tuple[Fraction, int]] = {
    **{word: (size, TIME) for words, size in _TIME_WORDS.items() for word in words.split()},
    "fit": (Fraction(1, 10**9), RATE),
    "fits": (Fraction(1, 10**9), RATE),
    "fpmh": (Fraction(1, 10**6), RATE),
    "%": (Fraction(1, 100), PURE),
    "percent": (Fraction(1, 100), PURE),
}
UNIT_HELP = "Units are s, min, h, d, wk, mo, y, /h, /y, FIT, fpmh and %."


class Unit(NamedTuple):
    """A size in hours and kilometres, and the powers of each."""

    size: Fraction
    time: int = 0
    length: int = 0

    @property
    def dimension(self) -> tuple[int, int]:
        return self.time, self.length

    def convert(self, digits: str) -> float | None:
        """Return a number of this unit in hours and kilometres, or None if it is out of range."""
        number = float(digits)
        if not 1e-200 < abs(number) < 1e200:
            return None if digits.partition("e")[0].strip("-0.") else 0.0
        if self.size == 1:
            return number
        # Rounded only once, since 1 - availability would magnify a second rounding.
        top, bottom = Decimal(digits).as_integer_ratio()
        return top * self.size.numerator / (bottom * self.size.denominator)


_TOKEN = re.compile(
    r"10\^[-+]?\d{1,2}|(?:10?)?e[-+]?\d{1,2}|\d{1,3}(?:[ ,.']000)+(?!\d)|\d{1,12}|\^?-1"
    r"|[^\W\d_]+|[^\s_*·×()\[\].-]"
)
# "A" and "H1" name things, though "a" is a year and "h" an hour.
_LABEL = re.compile(r"\bA\b|^(?![eEx])[^\W\d_]{1,3}[ _#]?[0-9]+$")

_TRANSLATIONS = {
    "s": "с сек sek",
    "min": "мин минут минуты minuten",
    "h": "ч час часа часов часы std stunde stunden heure heures hora horas ore uur godz",
    "d": "сут суток сутки дн дни дней tag tage tagen jour jours dia dias día días",
    "wk": "нед woche wochen",
    "mo": "мес monat monate mois meses",
    "y": "a annum год года лет jahr jahre jahren an ans año años",
}
_WORDS = {
    **{word: Unit(*meaning) for word, meaning in UNITS.items()},
    **{word: Unit(*UNITS[unit]) for unit, words in _TRANSLATIONS.items() for word in words.split()},
    **dict.fromkeys(("kh", "khr", "khrs", "khours"), Unit(Fraction(1000), 1)),
    **dict.fromkeys(("pct", "percentage"), Unit(Fraction(1, 100))),
    **dict.fromkeys(("thousand", "thousands", "тыс"), Unit(Fraction(1000))),
    **dict.fromkeys(("million", "millions", "млн"), Unit(Fraction(10**6))),
    **dict.fromkeys(("mio", "mln"), Unit(Fraction(10**6))),
    "фит": Unit(*UNITS["fit"]),
    "billion": Unit(Fraction(10**9)),
    "ms": Unit(Fraction(1, 3_600_000), 1),
    **{
        word: Unit(size, 0, 1)
        for words, size in (
            ("km kms км kilometre kilometres kilometer kilometers", Fraction(1)),
            ("m м metre metres meter meters", Fraction(1, 1000)),
            ("mi mile miles", Fraction("1.609344")),
        )
        for word in words.split()
    },
}
#: Words that say what is counted, and do not change a unit.
COUNTED = frozenset(("f", "failure", "failures", "faults", "repairs", "cuts", "отказов", "отк"))
PER = frozenset(("/", "per", "pro"))
_FILLERS = {"in", "of", "x", *COUNTED}


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Unit | None:
    """Return the meaning of a unit such as ``h``, ``1e-6/h`` or ``per km per year``, or None."""
    if _LABEL.search(text):
        return None
    tokens = [t for t in _TOKEN.findall(plain_characters(text).casefold()) if t not in _FILLERS]
    if not tokens or len(tokens) > 12 or tokens[-1] in PER:
        return None
    factors: list[tuple[Unit, int]] = []
    power = 1
    for token in tokens:
        if token in PER:
            power = -1
        elif token in ("-1", "^-1") and factors:
            factors[-1] = (factors[-1][0], -factors[-1][1])
        elif (factor := _WORDS.get(token) or _power_of_ten(token, power)) is not None:
            factors.append((factor, power))
        else:
            return None
    size, time, length = Fraction(1), 0, 0
    for factor, power in factors:
        size *= factor.size**power
        time += factor.time * power
        length += factor.length * power
    # "×10^6 /h" is written both for millions per hour and for per million hours.
    if time < 0 and any(u.dimension == (0, 0) and u.size > 1 and p > 0 for u, p in factors):
        return None
    return Unit(size, time, length) if 1e-30 < size < 1e30 else None


def _power_of_ten(token: str, power: int) -> Unit | None:
    # Handbooks print "per 10E6 h" for a million hours. Elsewhere 10E6 may as well be 1e7.
    raised = r"10\^|1?e|10e(?!-)" if power < 0 else r"10\^|1?e"
    match = re.fullmatch(rf"(?:{raised})([-+]?\d+)|1(0*)", re.sub("[ ,.']", "", token))
    return Unit(Fraction(10) ** int(match[1] or len(match[2]))) if match else None
