"""Published life data, and a way to compare with figures as they are printed."""

from decimal import Decimal

import pytest

from markovrel.field import LifeData


def printed(text):
    """Match a figure to one unit of its last digit."""
    return pytest.approx(float(text), rel=0, abs=10.0 ** Decimal(text).as_tuple().exponent)


def row(text):
    return [printed(figure) for figure in text.split()]


def censored(failures, running):
    return LifeData([*failures, *running], failed=[1] * len(failures) + [0] * len(running))


def numbers(text):
    return [float(figure) for figure in text.split()]


# Krivtsov and Case, SAE 1999-01-3220.
AUTOMOTIVE = censored(
    numbers("5248 7454 16890 17200 38700 45000 49390 69040 72280 131900"),
    numbers(
        "3961 4007 4734 6054 7298 10190 23060 27160 28690 37100 40060 45670 53000 67000 69630 "
        "77350 78470 91680 105700 106300 150400"
    ),
)
# Lanetskiy and others: years in storage of 16 units, watched for 30.
STORED = {
    "A": censored(numbers("25.53 27.21 27.44 28.00 28.03 29.18 29.43 29.65"), [30] * 8),
    "B": censored(numbers("6.02 13.96 16.58 18.98 26.17 26.94 27.88 29.57"), [30] * 8),
}
