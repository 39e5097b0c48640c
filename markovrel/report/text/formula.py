"""Closed forms, as text or LaTeX."""

import math
from typing import Any

from markovrel.analysis.formula.formulas import Form, Formulas, latex
from markovrel.report.formatting import near_one, number, percent
from markovrel.report.pages import Page

#: A longer formula is shown only when its measure is asked for by name.
LONGEST = 600
_NAMES = {
    "availability": "A",
    "unavailability": "U",
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "mttf": "MTTF",
    "availability_at": "A(t)",
    "reliability_at": "R(t)",
}


def formula_page(found: Formulas) -> Page:
    """Return the page of ``markovrel formula``."""
    parts = []
    for name, exact in found._exact.items():
        lines = [_line(name, "=", exact, found._named)]
        leading = found._leading.get(name, Form())
        if _adds_something(found, name, leading):
            lines.append(_line(name, "~", leading, found._named))
        if exact.value is not None or name in found._misses:
            lines.append(_values(found, name))
        parts.append("\n".join(lines))
    values = ", ".join(f"{name} = {number(value)}" for name, value in found.symbols.items())
    legend = [f"In the model, {values}."] if values else []
    legend.append("Times are in hours and rates per hour.")
    if any(_adds_something(found, name, form) for name, form in found._leading.items()):
        legend.append("~ marks the leading term for rare failures.")
    return Page(found.name or "Formulas", [*parts, " ".join(legend), *found.notes])


def formula_latex(found: Formulas) -> str:
    """Return an ``align*`` environment, after a comment for each note and missing formula."""
    comments, rows = ["Times are in hours and rates per hour.", *found.notes], []
    for name, exact in found._exact.items():
        left = rf"\mathrm{{{_NAMES[name]}}}" if name.startswith("mt") else _NAMES[name]
        if exact.refusal is None:
            rows.append(f"{left} &= {latex(exact.expression)}")
        else:
            comments.append(f"{_NAMES[name]}: {exact.refusal}")
        if _adds_something(found, name, leading := found._leading.get(name, Form())):
            rows.append(rf"{left} &\approx {latex(leading.expression)}")
    lines = [f"% {' '.join(comment.split())}" for comment in comments]
    return "\n".join([*lines, r"\begin{align*}", " \\\\\n".join(rows), r"\end{align*}"])


def _adds_something(found: Formulas, name: str, leading: Form) -> bool:
    if name == "availability" and "unavailability" in found._leading:
        return False
    return leading.expression is not None and leading.expression != found._exact[name].expression


def _line(name: str, sign: str, form: Form, in_full: bool) -> str:
    if form.refusal is not None:
        return f"{_NAMES[name]}: {form.refusal}"
    roots = _square_roots(form.expression)
    text = str(form.expression.subs(roots))
    text += "".join(f"\nwhere {symbol} = {root}" for root, symbol in roots.items())
    if len(text) > LONGEST and not in_full:
        text = f"({len(text):,} characters; to see them, ask for this measure by name)"
    return f"{_NAMES[name]} {sign} {text}"


def _square_roots(expression: Any) -> dict[Any, Any]:
    """Name the square roots, which recur in every term of a curve."""
    import sympy

    bases = {p.base for p in expression.atoms(sympy.Pow) if p.exp.q == 2 and p.base.free_symbols}
    names = sympy.numbered_symbols("w", start=1, exclude=expression.free_symbols)
    return {sympy.sqrt(base): next(names) for base in sorted(bases, key=str)}


def _values(found: Formulas, name: str) -> str:
    value, unit = found._exact[name].value, " h" if name.startswith("mt") else ""
    unit = "" if value == math.inf else unit
    sentences = []
    if value is not None:
        down = found._exact.get("unavailability", Form()).value
        text = number(value)
        if name == "availability":
            text = near_one(down, 6) if down else number(value, 15)
        sentences.append(f"In the model: {text}{unit}.")
    if miss := found._misses.get(name):
        side = "high" if miss > 0 else "low"
        sentences.append(f"The leading term is {percent(abs(miss), 2)} too {side}.")
    return " ".join(sentences)
