"""Chooses the limits of a sequential availability test."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from markovrel.errors import LimitError, ModelError
from markovrel.plans import checks
from markovrel.plans.availability.fixed_failures import design_fixed_failures
from markovrel.plans.availability.sequential import MOST_FAILURES, SequentialPlan
from markovrel.plans.base import odds

# Wald's limits nearly always hold the risks. Where not, as after a tight truncation, these
# multiples of them are tried in turn.
_WIDENINGS = (1.0, 1.08, 1.2, 1.4, 1.7, 2.2)


def design_sequential(terms: dict[str, Any], max_failures: int | None) -> SequentialPlan:
    """Return Wald's plan, widened until it holds both risks unless it is the standard's."""
    u0, u1, alpha, beta = (terms[key] for key in ("acceptable", "rejectable", "alpha", "beta"))
    least, fixed_limit = design_fixed_failures(u0, u1, alpha, beta, terms["shape"])
    if least > MOST_FAILURES:
        raise LimitError(
            f"This test needs about {least:,} failures; sequential plans go up to "
            f"{MOST_FAILURES:,}. Set the levels further apart, or take a fixed-failures plan."
        )
    if max_failures is not None:
        max_failures = checks.count(max_failures, "max_failures")
        if max_failures < least and not terms["standard"]:
            raise ModelError(
                f"no test that ends by failure {max_failures} holds both risks. The nearest "
                f"truncation that works is max_failures = {least}."
            )
    for widening in _WIDENINGS:
        plan = SequentialPlan(
            **terms,
            design_ratio=u1 / u0 if terms["standard"] else odds(u1) / odds(u0),
            accept_evidence=widening * math.log((1 - alpha) / beta),
            reject_evidence=widening * math.log((1 - beta) / alpha),
            max_failures=max_failures,
            final_limit=None if max_failures is None else fixed_limit,
        )
        if max_failures is not None:
            plan = _with_balanced_end(plan)
        if terms["standard"] or _holds(plan):
            return plan
    note = "Deciding early would break a risk, so this is the fixed-failures plan."
    return replace(
        plan,
        accept_evidence=None,
        reject_evidence=None,
        max_failures=least,
        final_limit=fixed_limit,
        notes=(note,),
    )


def _holds(plan: SequentialPlan) -> bool:
    alpha_error, beta_error = plan.risk_errors
    return (
        plan.true_alpha + 3 * alpha_error <= plan.alpha
        and plan.true_beta + 3 * beta_error <= plan.beta
    )


def _with_balanced_end(plan: SequentialPlan) -> SequentialPlan:
    """Move the final limit to where both risks use the same share of what is allowed."""
    endings = plan._endings
    last = endings.failures == plan.max_failures
    if not last.any():
        return plan
    good, bad = endings.weights(1.0), endings.weights(plan._worse(plan.rejectable))
    order = np.flatnonzero(last)[np.argsort(endings.statistic[last])]
    alphas = good[last | ~endings.accepted].sum() - good[order].cumsum()
    betas = bad[~last & endings.accepted].sum() + bad[order].cumsum()
    best = order[np.argmin(np.maximum(alphas / plan.alpha, betas / plan.beta))]
    return replace(plan, final_limit=float(endings.statistic[best]) * odds(plan.acceptable))
