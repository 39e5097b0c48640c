"""A forecast of quality and cost as tables."""

from markovrel.analysis.forecast import Forecast
from markovrel.report.formatting import near_one, number
from markovrel.report.pages import Grid, Page
from markovrel.units import format_time


def forecast_page(found: Forecast) -> Page:
    """Return the totals, and the quality of each function."""
    totals = [
        ("Share served acceptably", near_one(1 - found.acceptable_share)),
        ("Planned cost", number(found.planned_cost)),
        ("Expected cost", number(found.expected_cost)),
    ]
    functions = [(str(name), near_one(1 - quality)) for name, quality in found.quality.items()]
    return Page(
        f"Forecast for {format_time(found.time)}",
        [Grid(("Measure", ">Value"), totals), Grid(("Function", ">Quality"), functions)],
    )
