"""`formula`: a model's measures in closed form."""

import math
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from markovrel.display import Shown
from markovrel.errors import AccuracyWarning, LimitError, ModelError, UndefinedError
from markovrel.measures.solution import solve, without_simulation
from markovrel.model import Model
from markovrel.model.checks import listed, shown, suggestion
from markovrel.options import require_model, texts
from markovrel.routes.bounds import TINY
from markovrel.routes.laws.means import refusal, require_means, timed_parts
from markovrel.states.nesting import require_variable
from markovrel.system import System
from markovrel.system.methods import FORMULA

if TYPE_CHECKING:
    from markovrel.analysis.formula.inputs import SymbolicModel

USUAL = ("availability", "unavailability", "mtbf", "mttr", "mttf")
IN_TIME = ("availability_at", "reliability_at")
_SPELLINGS = {name: name for name in (*USUAL, *IN_TIME)}
_SPELLINGS |= {"a": "availability", "u": "unavailability"}
_SPELLINGS |= dict.fromkeys(("a(t)", "availability(t)"), "availability_at")
_SPELLINGS |= dict.fromkeys(("r", "r(t)", "reliability", "reliability(t)"), "reliability_at")

_MOST_PARTS, _MOST_NODES, _MOST_BITS = 2_000, 20_000, 10_000
# What may be spent on the number that a leading term is compared with.
_COMPARISON: dict[str, Any] = {"rtol": 1e-4, "max_states": 20_000}


@dataclass(frozen=True)
class Form:
    """An expression and its value in the model, or else the ``refusal``."""

    expression: Any = None
    value: float | None = None
    refusal: UndefinedError | LimitError | None = None


@dataclass(frozen=True, repr=False)
class Formulas(Shown):
    """What `formula` found. Times are in hours and rates per hour.

    Attributes
    ----------
    name
        That of the model.
    symbols
        The value that the model gives each symbol, by name.
    notes
        The conditions under which the formulas hold.
    """

    name: str
    symbols: dict[str, float]
    notes: tuple[str, ...]
    _exact: dict[str, Form]
    _leading: dict[str, Form]
    #: By how much each leading term misses, as a share.
    _misses: dict[str, float]
    #: Whether the measures were asked for by name.
    _named: bool
    _page = "markovrel.report.text.formula.formula_page"

    def __repr__(self) -> str:
        return f"<Formulas of {self.name!r} in {listed(self.symbols)}>"

    def exact(self, measure: str) -> Any:
        """Return a measure as a SymPy expression, or raise with the reason why there is none.

        Parameters
        ----------
        measure
            One of those that `formula` was asked for, such as ``"mttf"``.
        """
        return self._read(self._exact, measure)

    def leading(self, measure: str) -> Any:
        """Return a measure's leading term for rare failures, or raise as `exact` does.

        Parameters
        ----------
        measure
            One of those that `formula` was asked for, such as ``"mttf"``.
        """
        return self._read(self._leading, measure)

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        measures = {}
        for name, form in self._exact.items():
            measures[name] = {"exact": _fields(form)}
            if name in self._leading:
                error = {"relative_error": self._misses.get(name)}
                measures[name]["leading"] = _fields(self._leading[name]) | error
        heading = {"name": self.name, "time_unit": "h", "symbols": self.symbols}
        return heading | {"measures": measures, "notes": list(self.notes)}

    def _read(self, forms: dict[str, Form], measure: str) -> Any:
        if (name := _measure(measure)) not in self._exact:
            raise ModelError(f"{name} was not asked for. Add it to measures.")
        if name not in forms:
            raise UndefinedError(f"{name} has no leading term. Take the exact formula.")
        if (error := forms[name].refusal) is not None:
            raise type(error)(str(error))
        return forms[name].expression


def formula(
    model: Model,
    *,
    measures: str | Iterable[str] = (),
    symbols: str | Iterable[str] = (),
    rates: bool = False,
) -> Formulas:
    """Return closed forms of a model's measures, and their leading terms for rare failures.

    Parameters
    ----------
    model
        The system, or a hand-written chain.
    measures
        By default availability, unavailability, MTBF, MTTR and MTTF; also ``"A(t)"``, ``"R(t)"``.
    symbols
        The parameters that stay symbols; by default all that are given by a number.
    rates
        Give each component the symbols ``lambda_NAME`` and ``mu_NAME``, as happens by itself in a
        model without parameters.

    Examples
    --------
    >>> import markovrel as mr
    >>> formula(mr.Model(mr.Component("x", mttf="990 h", mttr="10 h"))).exact("availability")
    mu_x/(lambda_x + mu_x)
    """
    from markovrel.analysis.formula.exact import ExactForms
    from markovrel.analysis.formula.inputs import SymbolicModel
    from markovrel.analysis.formula.leading import LeadingForms

    require_model(model, "formula")
    asked = texts(measures, "measures")
    names = list(dict.fromkeys(map(_measure, asked or USUAL)))
    _check(model)
    symbolic = SymbolicModel(model, texts(symbols, "symbols"), rates)
    forms = ExactForms(symbolic)
    terms = LeadingForms(symbolic, forms)
    special = {name: getattr(forms, name) for name in ("mttf", *IN_TIME)}
    exact, leading = {}, {}
    for name in names:
        exact[name] = _form(model, symbolic, name, special.get(name, partial(forms.long_run, name)))
        if name in USUAL:
            leading[name] = _form(model, symbolic, name, partial(terms.of, name))
    found = [form for form in (*exact.values(), *leading.values()) if form.refusal is None]
    if not found:
        raise next(form.refusal for form in exact.values() if form.refusal is not None)
    used = {str(symbol) for form in found for symbol in form.expression.free_symbols}
    values = {name: float(value) for name, value in symbolic.values.items() if name in used}
    notes = list(dict.fromkeys(symbolic.notes))
    if terms.small and leading:
        small = listed(list(symbolic.values)[index] for index in terms.small)
        notes.append(f"The leading terms are for small {small}.")
    misses = _misses(model, exact, leading)
    return Formulas(model.name, values, tuple(notes), exact, leading, misses, bool(asked))


def latex(expression: Any) -> str:
    """Return LaTeX in which a name such as ``call_out`` stays one word."""
    import sympy
    from sympy.printing.latex import greek_letters_set

    def written(name: str) -> str:
        def word(text: str, style: str) -> str:
            plain = len(text) == 1 and text != "_"
            return text if plain else f"\\{style}{{{text}}}".replace("_", r"\_")

        head, _, tail = name.partition("_")
        if head in greek_letters_set or (len(head) == 1 and tail):
            base = sympy.latex(sympy.Symbol(head))
            return f"{base}_{{{word(tail, 'mathrm')}}}" if tail else base + r"\_" * (name != head)
        return word(name, "mathit")

    names = {symbol: written(str(symbol)) for symbol in expression.free_symbols}
    return str(sympy.latex(expression, symbol_names=names))


def _measure(text: object) -> str:
    spelling = re.sub(r"\s", "", str(text)).lower()
    if spelling not in _SPELLINGS:
        raise ModelError(
            f"there is no formula for {shown(text)}.{suggestion(spelling, _SPELLINGS)} "
            f"Ask for {', '.join(USUAL)}, A(t) or R(t)."
        )
    return _SPELLINGS[spelling]


def _check(model: Model) -> None:
    subject = model._resolved
    FORMULA.require(subject)
    require_means(subject, "formula")
    size = len(subject.parts if isinstance(subject, System) else subject.transitions)
    if size > _MOST_PARTS:
        raise LimitError(
            f"The model has over {_MOST_PARTS:,} components or transitions, too many for a "
            "formula. Use sweep."
        )
    if isinstance(subject, System):
        require_variable(subject)
        if subject.stop_when_down:
            subject.require_rates()


def _form(model: Model, symbolic: "SymbolicModel", name: str, derive: Callable[[], Any]) -> Form:
    import sympy

    from markovrel.analysis.formula.exact import tree_size
    from markovrel.solvers.ratios import too_long

    symbolic.algebra.renew()
    try:
        if name not in USUAL[:2] and isinstance(model._resolved, System):
            model._resolved.require_rates()
            if name == "availability_at" and (timed := timed_parts(model._resolved)):
                raise refusal(model._resolved, timed, "A(t)", "formula")
            if name in ("mttf", "reliability_at"):
                require_means(model._resolved, "formula", until_failure=True)
        expression = derive().xreplace(symbolic.powers)
        if tree_size(expression) > _MOST_NODES or any(
            max(abs(n.p), n.q).bit_length() > _MOST_BITS for n in expression.atoms(sympy.Rational)
        ):
            raise too_long()
    except (UndefinedError, LimitError) as error:
        return Form(refusal=error.with_traceback(None))
    if name in IN_TIME:
        return Form(expression)
    point = {sympy.Symbol(key): sympy.Rational(value) for key, value in symbolic.values.items()}
    value = expression.xreplace(point)
    fits = value in (0, sympy.oo) or (
        value.is_real and value.is_number and TINY < abs(float(value)) < 1 / TINY
    )
    return Form(expression, float(value) if fits else None)


def _misses(model: Model, exact: dict[str, Form], leading: dict[str, Form]) -> dict[str, float]:
    """Compare each leading term with the exact formula, or else with the numeric solver."""
    found, solution = {}, without_simulation(solve(model, **_COMPARISON))
    for name, form in leading.items():
        if form.value is None or name == "availability":
            continue
        true = exact[name].value
        with warnings.catch_warnings(), suppress(UndefinedError, LimitError):
            warnings.simplefilter("ignore", AccuracyWarning)
            if true is None and (e := solution.evidence(name)).upper <= 1.001 * e.lower:
                true = e.value
        if true and math.isfinite(true):
            found[name] = form.value / true - 1
    return found


def _fields(form: Form) -> dict[str, Any]:
    if form.refusal is not None:
        reason = {"reason": str(form.refusal), "out_of_reach": isinstance(form.refusal, LimitError)}
        return dict.fromkeys(("text", "latex", "value")) | reason
    return {"text": str(form.expression), "latex": latex(form.expression), "value": form.value}
