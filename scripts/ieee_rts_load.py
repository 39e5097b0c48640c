"""Writes the hourly loads of the IEEE Reliability Test System, for the example of that name.

The per cents are those of "IEEE Reliability Test System", IEEE Transactions on Power Apparatus
and Systems 98(6), 1979, as given in simontindemans/gen_adequacy.
Run ``python -m scripts.ieee_rts_load``.
"""

from decimal import Decimal
from pathlib import Path

FILE = Path(__file__).parents[1] / "examples" / "ieee_rts_load.csv"
PEAK = 2850
WEEKS = (
    "86.2 90 87.8 83.4 88 84.1 83.2 80.6 74 73.7 71.5 72.7 70.4 75 72.1 80 75.4 83.7 87 88 85.6 "
    "81.1 90 88.7 89.6 86.1 75.5 81.6 80.1 88 72.2 77.6 80 72.9 72.6 70.5 78 69.5 72.4 72.4 74.3 "
    "74.4 80 88.1 88.5 90.9 94 89 94.2 97 100 95.2"
)
#: From Monday.
DAYS = "93 100 98 96 94 77 75"
#: On a weekday, and at the weekend.
WINTER = (
    "67 63 60 59 59 60 74 86 95 96 96 95 95 95 93 94 99 100 100 96 91 83 73 63",
    "78 72 68 66 64 65 66 70 80 88 90 91 90 88 87 87 91 100 99 97 94 92 87 81",
)
SUMMER = (
    "64 60 58 56 56 58 64 76 87 95 99 100 99 100 100 97 96 96 93 92 92 93 87 72",
    "74 70 66 65 64 62 62 66 81 86 91 93 93 92 91 91 92 94 95 95 100 93 88 80",
)
SPRING_AND_AUTUMN = (
    "63 62 60 58 59 65 72 85 95 99 100 99 93 92 90 88 90 92 96 98 96 90 80 70",
    "75 73 69 66 65 65 68 74 83 89 92 94 91 90 90 86 85 88 92 100 97 95 90 85",
)


def text() -> str:
    """Return the file, with every load exact."""
    lines = [
        "# The 8,736 hourly loads of the IEEE Reliability Test System (1979), from its per cents",
        "Load (MW)",
    ]
    for week, weekly in enumerate(WEEKS.split(), 1):
        season = SUMMER if 18 <= week <= 30 else SPRING_AND_AUTUMN if 8 < week < 44 else WINTER
        for day, daily in enumerate(DAYS.split()):
            for hourly in season[day >= 5].split():
                load = PEAK * Decimal(weekly) * Decimal(daily) * Decimal(hourly) / 10**6
                lines.append(f"{load.normalize():f}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")
