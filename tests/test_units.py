import math
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from markovrel import ModelError
from markovrel.units import format_time, parse_fraction, parse_rate, parse_time


@pytest.mark.parametrize(
    ("given", "hours"),
    [
        *[(text, 8) for text in ("8", "8h", " 8 H ", "8 hours", "8 hrs.", "480 min", "28800 s")],
        *[(f"10{gap}000 h", 10_000) for gap in " \u00a0\u202f_'"],
        ("2 Years", 17_520),
        ("1 mo", 730),
        ("2 wk", 336),
        ("1,5 d", 36),
        ("0,125", 0.125),
        ("1,234,567", 1_234_567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.5E3", 1500),
        ("1.5×10^3 h", 1500),
        (".5", 0.5),
        (0, 0),
        (timedelta(minutes=90), 1.5),
        (Fraction(3, 2), 1.5),
        (Decimal("1.5"), 1.5),
        (np.float32(1.5), 1.5),
        (np.int64(3), 3),
    ],
)
def test_times(given, hours):
    assert parse_time(given) == hours


@pytest.mark.parametrize(
    ("given", "per_hour"),
    [
        ("1e-4", 1e-4),
        ("1e-4/h", 1e-4),
        ("1e-4 1/h", 1e-4),
        ("2 per year", 2 / 8760),
        ("2 /y", 2 / 8760),
        ("2500 FIT", 2.5e-6),
        ("3 fpmh", 3e-6),
        ("1/8 h", 0.125),
        ("2 per 1000 h", 0.002),
        ("50 %/h", 0.5),
    ],
)
def test_rates(given, per_hour):
    assert parse_rate(given) == per_hour


def test_fractions():
    assert [parse_fraction(x) for x in ("99.9%", "99,9 %", 0.999, "5 percent")] == [0.999] * 3 + [
        0.05
    ]


@pytest.mark.parametrize(
    ("parse", "given", "complaint"),
    [
        (parse_rate, "8 h", "is a time, but a rate belongs here"),
        (parse_time, "2 /y", "is a rate, but a time belongs here"),
        (parse_time, "5%", "but a time belongs here"),
        (parse_time, "5 m", '"m" is not a unit'),
        (parse_time, "1,234 h", "could mean 1234 or 1.234"),
        (parse_time, "1.2.3", "not a number"),
        (parse_time, "-1 h", "negative"),
        (parse_time, "1e999", "out of range"),
        (parse_time, "1e-320", "out of range"),
        (parse_time, "9" * 500, "too many digits"),
        (parse_time, math.nan, "not a finite number"),
        (parse_time, math.inf, "not a finite number"),
        *[(parse_time, given, "not a time") for given in (True, None, "", [1])],
        (parse_time, np.timedelta64(5, "s"), "not a time"),
        (parse_rate, "1/0 h", "divides by zero"),
        (parse_rate, "1 per", "incomplete"),
        (parse_fraction, 99.9, "add the % sign"),
    ],
)
def test_refusals_name_the_argument(parse, given, complaint):
    with pytest.raises(ModelError, match=f"^--times: .*{complaint}"):
        parse(given, what="--times")


def test_times_are_shown_in_a_fitting_unit():
    hours = (0, 1 / 3600, 0.5, 71, 72, 8760, math.inf)
    assert list(map(format_time, hours)) == [
        "0 h",
        "1 s",
        "30 min",
        "71 h",
        "3 d",
        "1 y",
        "infinite",
    ]
