"""Exact arithmetic on rational functions, within a budget of work.

SymPy's own fractions cancel by greatest common divisors, whose cost cannot be foreseen. Here a
fraction is a product of powers of polynomials, the *atoms*. Multiplying is free, and a sum is
cancelled by trying the atoms at hand. What that overlooks makes a formula longer, never wrong.
"""

import math
import random
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from markovrel.errors import LimitError, UndefinedError

#: A polynomial of a SymPy ring.
Polynomial = Any

# Work is counted in products of two terms, so that the limit does not depend on the machine.
_MOST_WORK, _WORK_OF_A_STEP, _WORK_OF_FACTORING = 1_000_000, 20, 5_000
_MOST_TERMS, _MOST_BITS, _MOST_POWER = 1_500, 3_000, 200
# Polynomials within these terms, symbols and degree are factored quickly.
_EASY = 40, 6, 12


def too_long() -> LimitError:
    """Return the error for a formula that is too long to be useful."""
    return LimitError("The formula is too long to write out. Keep fewer symbols, or use sweep.")


class Algebra:
    """The rational functions of some symbols."""

    def __init__(self, symbols: Sequence[Any]) -> None:
        self.ring = sympy.ring(list(symbols), sympy.ZZ)[0]
        self._work = 0
        # At a random point this large, different functions all but never agree (Schwartz–Zippel).
        dice = random.Random(0)
        self._point = [dice.getrandbits(62) + 2**62 for _ in symbols]
        self._probes: dict[Polynomial, int] = dict(zip(self.ring.gens, self._point, strict=True))
        self._factors: dict[Polynomial, Ratio] = {}

    def renew(self) -> None:
        """Start a new budget."""
        self._work = 0

    def spend(self, work: int) -> None:
        """Count work before it is done."""
        self._work += _WORK_OF_A_STEP + work * (1 + self.ring.ngens // 16)
        if self._work > _MOST_WORK:
            raise too_long()

    def constant(self, value: "Ratio | Fraction | int") -> "Ratio":
        """Return a number as a function; a function stays as it is."""
        return value if isinstance(value, Ratio) else Ratio(self, Fraction(value), {})

    def variable(self, index: int) -> "Ratio":
        """Return one of the symbols."""
        return Ratio(self, Fraction(1), {self.ring.gens[index]: 1})

    def total(self, ratios: Iterable["Ratio"]) -> "Ratio":
        """Return a sum, which may be empty."""
        return sum(ratios, self.constant(0))

    def probe(self, atom: Polynomial) -> int:
        """Return a polynomial's value at the random point."""
        if atom not in self._probes:
            self.spend(3 * len(atom))
            self._probes[atom] = int(_evaluated(atom, self._point))
        return self._probes[atom]

    def expanded(self, scale: int, powers: Iterable[tuple[Polynomial, int]]) -> Polynomial:
        """Multiply out."""
        product = self.ring(scale)
        for atom, power in sorted(powers, key=lambda entry: len(entry[0])):
            for factor in [atom**power] if len(atom) == 1 else [atom] * power:
                self.spend(len(product) * len(factor))
                product = product * factor
        return product

    def split(self, polynomial: Polynomial, known: Iterable[Polynomial] = ()) -> "Ratio":
        """Take out of a polynomial its number, its symbols and the ``known`` atoms."""
        if not polynomial:
            return self.constant(0)
        self.spend(3 * len(polynomial))
        scale = math.gcd(*map(int, polynomial.values())) * (1 if polynomial.LC > 0 else -1)
        least = [min(powers) for powers in zip(*polynomial, strict=True)]
        powers = {gen: power for gen, power in zip(self.ring.gens, least, strict=True) if power}
        rest = polynomial.quo_term((tuple(least), self.ring.domain(scale)))
        value = _evaluated(rest, self._point)
        for atom in known:
            while len(rest) > 1 < len(atom) and value % self.probe(atom) == 0:
                self.spend(len(rest) * (len(atom) + len(rest) // 20))
                quotient, remainder = rest.div(atom)
                if remainder:
                    break
                # SymPy's division leaves a stale hash on its result.
                rest, value = quotient.copy(), value // self.probe(atom)
                powers[atom] = powers.get(atom, 0) + 1
        if len(rest) > _MOST_TERMS or int(rest.max_norm()).bit_length() > _MOST_BITS:
            raise too_long()
        if len(rest) > 1:
            powers[rest], self._probes[rest] = 1, int(value)
        return Ratio(self, Fraction(scale), powers)

    def factors(self, atom: Polynomial, most: tuple[int, int, int] = _EASY) -> "Ratio":
        """Factor an atom, if its terms, symbols and degree are within ``most``."""
        if atom in self._factors:
            return self._factors[atom]
        size = len(atom), sum(map(bool, atom.degrees())), max(map(sum, atom))
        if size[2] == 1 or any(own > limit for own, limit in zip(size, most, strict=True)):
            return Ratio(self, Fraction(1), {atom: 1})
        self.spend(_WORK_OF_FACTORING)
        if _is_irreducible(atom, size[2]):
            return self._factors.setdefault(atom, Ratio(self, Fraction(1), {atom: 1}))
        scale, parts = sympy.factor_list(atom.as_expr())
        self._factors[atom] = math.prod(
            (self.split(self.ring(part)) ** int(power) for part, power in parts),
            start=self.constant(int(scale)),
        )
        return self._factors[atom]


@dataclass(frozen=True, eq=False)
class Ratio:
    """``scale`` times the atoms to their ``powers``. It is false if it is always zero."""

    algebra: Algebra
    scale: Fraction
    powers: dict[Polynomial, int]

    def __bool__(self) -> bool:
        return bool(self.scale)

    def __add__(self, other: "Ratio | Fraction | int") -> "Ratio":
        algebra, other = self.algebra, self.algebra.constant(other)
        if not self or not other:
            return self or other
        atoms = self.powers | other.powers
        common = {a: min(self.powers.get(a, 0), other.powers.get(a, 0)) for a in atoms}
        below = math.lcm(self.scale.denominator, other.scale.denominator)
        one, two = (
            algebra.expanded(
                int(side.scale * below),
                [(a, n) for a in atoms if (n := side.powers.get(a, 0) - common[a])],
            )
            for side in (self, other)
        )
        return algebra.split(one + two, atoms) * Ratio(algebra, Fraction(1, below), common)

    def __mul__(self, other: "Ratio | Fraction | int") -> "Ratio":
        other = self.algebra.constant(other)
        scale, powers = self.scale * other.scale, dict(self.powers)
        self.algebra.spend(len(powers))
        for atom, power in other.powers.items():
            powers[atom] = powers.get(atom, 0) + power
        if max(scale.numerator.bit_length(), scale.denominator.bit_length()) > _MOST_BITS:
            raise too_long()
        return Ratio(self.algebra, scale, {a: n for a, n in powers.items() if n and scale})

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, other: "Ratio | int") -> "Ratio":
        exponent = self.algebra.constant(other)
        if exponent.powers or exponent.scale.denominator != 1:
            raise UndefinedError(
                "A symbol stands in an exponent, or under a root. Leave it out of the symbols, or "
                "take as a symbol the parameter that it defines."
            )
        n = int(exponent.scale)
        if abs(n) * max([1, *map(abs, self.powers.values())]) > _MOST_POWER and abs(n) > 1:
            raise too_long()
        return (
            Ratio(self.algebra, self.scale**n, {a: n * own for a, own in self.powers.items()}) * 1
        )

    def __neg__(self) -> "Ratio":
        return self * -1

    def __sub__(self, other: "Ratio | Fraction | int") -> "Ratio":
        return self + -other

    def __rsub__(self, other: Fraction | int) -> "Ratio":
        return -self + other

    def __truediv__(self, other: "Ratio | Fraction | int") -> "Ratio":
        return self * self.algebra.constant(other) ** -1

    def __rtruediv__(self, other: Fraction | int) -> "Ratio":
        return self**-1 * other

    @property
    def fingerprint(self) -> Fraction:
        """A number that is equal for equal functions, and for a constant is that constant."""
        probes = (Fraction(self.algebra.probe(a)) ** n for a, n in self.powers.items())
        return math.prod(probes, start=self.scale)

    def at(self, point: Sequence[Fraction]) -> Fraction:
        """Return the value for these values of the symbols."""
        values = (Fraction(_evaluated(a, point)) ** n for a, n in self.powers.items())
        return math.prod(values, start=self.scale)

    def factored(self) -> "Ratio":
        """Return the same function, with the atoms factored where that is quick."""
        return self._mapped(self.algebra.factors)

    def lowest(self, small: Collection[int]) -> "Ratio":
        """Return the leading term as the symbols at the indices ``small`` go to zero together."""

        def lowest(atom: Polynomial) -> Ratio:
            orders = {powers: sum(powers[n] for n in small) for powers in atom}
            least = min(orders.values())
            kept = {powers: number for powers, number in atom.items() if orders[powers] == least}
            return self.algebra.split(self.algebra.ring.from_dict(kept))

        return self._mapped(lowest)

    def expression(self) -> Any:
        """Return the function as a SymPy expression."""
        tidy = self.factored()
        scale, factors = tidy.scale, []
        for atom, power in tidy.powers.items():
            # Shares read better as 1 - p than as p - 1.
            sign = -1 if atom[min(atom)] < 0 else 1
            scale *= sign ** abs(power)
            factors.append((sign * atom).as_expr() ** power)
        return sympy.Mul(sympy.Rational(scale), *factors)

    def _mapped(self, change: Any) -> "Ratio":
        product = self.algebra.constant(self.scale)
        for atom, power in self.powers.items():
            new = change(atom)
            powers = {part: power * own for part, own in new.powers.items()}
            product *= Ratio(self.algebra, new.scale**power, powers)
        return product


def _is_irreducible(atom: Polynomial, degree: int) -> bool:
    """Prove that there are no factors, by finding none along a line. A search takes far longer."""
    dice, (_, z) = random.Random(0), sympy.ring("z", sympy.ZZ)
    line = [dice.randrange(1, 1000) * z + dice.randrange(1, 1000) for _ in atom.ring.gens]
    image = _evaluated(atom, line)
    return bool(image.degree() == degree and image.is_irreducible)


def _evaluated(polynomial: Polynomial, point: Sequence[Any]) -> Any:
    return sum(
        int(number) * math.prod(x**n for x, n in zip(point, powers, strict=True) if n)
        for powers, number in polynomial.items()
    )
