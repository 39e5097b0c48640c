"""Estimates that only some models have: of output, planned work, costs and stocks.

Each bears the name and the unit that `solve` gives it.
"""

import math
from dataclasses import replace

import numpy as np

from markovrel.analysis import confidence as estimates
from markovrel.analysis.confidence import FEW_RUNS, SampleEstimate
from markovrel.arrays import Floats
from markovrel.logic.capacity.carrying import loads_of
from markovrel.logic.capacity.levels import Scale
from markovrel.model import Model
from markovrel.model.as_written import stocks_of
from markovrel.simulator import records
from markovrel.simulator.layout.carriers import has_output
from markovrel.system import System
from markovrel.units import HOURS_PER_YEAR

Found = dict[str, SampleEstimate]


def demand_of(subject: object) -> float | None:
    """Return the mean demand that output is measured against, if there is a finite one."""
    if not (isinstance(subject, System) and has_output(subject)):
        return None
    scale = Scale(subject.parts)
    demand = float(scale.amounts(np.asarray(loads_of(subject, scale).mean())))
    return demand if 0 < demand < math.inf else None


def further_estimates(model: Model, record: Floats, hours: float, confidence: float) -> Found:
    """Return them by name, from the record of runs that were each watched for ``hours``."""
    system = model._resolved
    if not isinstance(system, System):
        return {}

    def share(amounts: Floats, whole: float) -> SampleEstimate:
        return estimates.mean(np.clip(amounts / whole, 0.0, 1.0), confidence, limit=1.0)

    def per_hour(amounts: Floats, each: float) -> SampleEstimate:
        """Return the rate of what comes in lumps of at most ``each``."""
        return estimates.mean(amounts / (each or 1.0), confidence).scaled(each / hours)

    found: Found = {}
    causes: dict[str, tuple[Floats, SampleEstimate]] = {}
    if prices := [part.repair_cost for part in system.parts if part.repair_cost is not None]:
        spent = record[records.REPAIR_COSTS]
        causes["repairs"] = spent, per_hour(spent, max(prices))
    plans = [part.preventive for part in system.parts if part.preventive]
    if price := max((plan.cost for plan in plans), default=0.0):
        spent = record[records.PREVENTIVE_COSTS]
        causes["preventive"] = spent, per_hour(spent, price)
    downtime, planned = record[records.DOWNTIME], record[records.PLANNED_DOWNTIME]
    if (fine := system.downtime_cost) is not None:
        causes["downtime"] = fine * downtime, share(downtime, hours).scaled(fine)

    if (demand := demand_of(system)) is not None:
        lost = share(record[records.SHORTFALL], demand * hours)
        found["production_availability"] = lost.complement()
        if np.isfinite(carried := record[records.CARRIED]).all():
            found["mean_capacity"] = per_hour(carried, demand * hours)
        found["shortfall"] = lost.scaled(demand * HOURS_PER_YEAR)
        if (fine := system.shortfall_cost) is not None:
            causes["shortfall"] = fine * record[records.SHORTFALL], lost.scaled(fine * demand)
    if plans:
        found["planned_downtime"] = share(planned, hours).scaled(HOURS_PER_YEAR)
        found["unplanned_downtime"] = share(downtime - planned, hours).scaled(HOURS_PER_YEAR)
    if causes:
        found["cost_rate"] = _total_cost(list(causes.values()), hours, confidence)
        found |= {f"cost_rate({cause})": rate for cause, (_, rate) in causes.items()}

    by_stock = record[records.RECORD_ROWS :].reshape(-1, records.STOCK_ROWS, record.shape[1])
    for name, (demands, unmet, waited) in zip(stocks_of(model._resolution), by_stock, strict=True):
        if demands.any():
            missed = estimates.time_per_event(unmet, demands, confidence, limit=math.inf)
            found[f"fill_rate({name})"] = replace(missed, upper=min(missed.upper, 1.0)).complement()
        found[f"backorders({name})"] = per_hour(waited, hours)
    return found


def _total_cost(
    causes: list[tuple[Floats, SampleEstimate]], hours: float, confidence: float
) -> SampleEstimate:
    """A cause that few runs saw may cost far more than the sum shows, so it keeps its own reach."""
    spent = np.sum([amounts for amounts, _ in causes], axis=0)
    most = float(spent.max())
    total = estimates.mean(spent / (most or 1.0), confidence).scaled(most / hours)
    rare = (rate for amounts, rate in causes if np.count_nonzero(amounts) < FEW_RUNS)
    return replace(total, upper=total.upper + sum(rate.upper - rate.value for rate in rare))
