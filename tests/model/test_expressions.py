import random
import re
from fractions import Fraction

import pytest

import markovrel as mr

PARAMETERS = {"wait": "8 h", "lam": "1e-3 /h", "n": 3, "срок": "2 d", "twice": "2 * wait"}


def part(**keys):
    document = {"parameters": PARAMETERS, "components": {"a": keys}, "system": "a"}
    return mr.Model.from_dict(document)._resolved.parts[0]


def time(text):
    return part(mttf=1, proof_test=1, first_test=text).inspection.first


def rate(text):
    return part(failure_rate=text).failure_rate


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("wait + 4 h", 12),
        ("2*(wait+30min)", 17),
        ("wait - 2 h - 1 h", 5),
        ("wait / 2 / 2", 2),
        ("1 / lam", 1000),
        ("twice + срок", 64),
        ("50% * wait", 4),
        ("2 ** 3 ** 2", 512),
        ("10 - 2 ** 2", 6),
        ("-2 ** 2 + 5", 1),
        ("2 ** -1 * 3", 1.5),
        ("4 ** 0.5", 2),
        ("(wait ** 2) ** 0.5", 8),
        ("n * 1 y", 26_280),
        ("10 000 h", 10_000),
        ("2 Years", 17_520),
        ("1,5 h", 1.5),
        ("010", 10),
    ],
)
def test_times(text, hours):
    assert time(text) == hours


@pytest.mark.parametrize(
    ("text", "per_hour"),
    [
        ("1/8 h", 0.125),
        ("1.5E-6", 1.5e-6),
        ("2e-4 1/h", 2e-4),
        ("2 per year", 2 / 8760),
        ("n per year", 3 / 8760),
        ("1 per 10 y", 1 / 87_600),
        ("10**-6 /h", 1e-6),
        ("2 * lam + 1000 FIT", 2.001e-3),
        ("3 fpmh", 3e-6),
        ("(8 h) ** -1", 0.125),
    ],
)
def test_rates(text, per_hour):
    assert rate(text) == per_hour


@pytest.mark.parametrize(
    ("read", "text", "complaint"),
    [
        (rate, "wait", "is a time, but a rate belongs here"),
        (time, "1/8 h", "is a rate, but a time belongs here"),
        (time, "wait + 4", "a time and a bare number cannot be added"),
        (time, "wait + lam", "a time and a rate cannot be added"),
        (time, "wiat", 'Did you mean "wait"?'),
        (time, "2 wait", "To multiply, write *"),
        (time, "30 min 1 h", "lacks an operator"),
        (time, "n h", "follows no number"),
        (rate, "2 h^2", "the power could apply to the unit"),
        (time, "10**4 h", "the unit belongs to the exponent"),
        (time, "(1", "never closes"),
        (time, "1)", "never opened"),
        (time, "1 +", "incomplete"),
        (time, "1 / (n - 3)", "divides by zero"),
        (time, "(-8) ** 0.5", "no fractional power"),
        (time, "9 ** 9 ** 9 ** 9", "out of range"),
        (time, "0.1 ** 9 ** 9", "out of range"),
        (time, "2 ** wait", "power of a unit"),
        (time, "1 h - wait", "which is -7, is negative"),
        (time, "10,000 h", "could mean 10000 or 10.000"),
        (time, "1:3", "means nothing here"),
        (time, "len('x')", "lacks an operator"),
        (time, ".inf", "means nothing here"),
        (time, "nan", "not a number or a parameter"),
        (time, True, "expected a number"),
    ],
)
def test_refusals(read, text, complaint):
    with pytest.raises(mr.ModelError, match=re.escape(complaint)):
        read(text)


def test_brackets_do_not_recurse():
    assert time("(" * 4000 + "7" + ")" * 4000) == 7


def test_a_complement_keeps_its_digits():
    assert part(availability="99.9999999999%").fixed_unavailability == 1e-12
    assert part(availability=0.999999999999).fixed_unavailability == 1e-12


def test_the_short_cut_for_plain_numbers_rounds_as_the_exact_route_does():
    rng = random.Random(1)
    for _ in range(200):
        text = f"{rng.randrange(10**18)}.{rng.randrange(10**25)}e{rng.randint(-99, 99)}"
        assert rate(f"{text} /h") == rate(f"({text})") == float(Fraction(text))


def random_arithmetic(rng, depth):
    """Text with no more brackets than it needs, its exact value, and how tightly it binds."""
    if depth == 0:
        number = rng.randint(1, 9)
        return ("n", Fraction(3), 3) if number == 3 else (str(number), Fraction(number), 3)
    (left, a, left_rank), (right, b, right_rank) = (
        random_arithmetic(rng, rng.randrange(depth)) for _ in "ab"
    )
    sign = rng.choice("+-*/" if b else "+-*")
    rank = 1 if sign in "+-" else 2
    left = f"({left})" if left_rank < rank else left
    right = f"({right})" if right_rank <= rank else right
    value = a + b if sign == "+" else a - b if sign == "-" else a * b if sign == "*" else a / b
    return f"{left}{sign}{right}", value, rank


def test_random_arithmetic_is_exact():
    rng = random.Random(2)
    for _ in range(500):
        text, value, _ = random_arithmetic(rng, 6)
        assert rate(f"({text})" if value >= 0 else f"-({text})") == float(abs(value)), text


def test_mutated_expressions_give_a_number_or_a_model_error():
    rng = random.Random(3)
    pieces = [*"+-*/()^%.,e0159 ×−_²", "**", " h", "/y", "per", "FIT", "wait", "lam", "1e300", "\n"]
    read = refused = 0
    for _ in range(4000):
        text = rng.choice(["2 * (wait + 4 h)", "1 / (n * lam)", "1.5e3", "10 ** 2 * 50% * 1 y"])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(3) :]
        try:
            assert 0 <= time(text) <= 1e300, text
            read += 1
        except mr.ModelError:
            refused += 1
    assert min(read, refused) > 200
