"""The ``Model``: a validated document, and the resolved form that it stands for."""

import gc
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from markovrel.display import render
from markovrel.errors import LimitError, ModelError, on_command_line
from markovrel.model import summary
from markovrel.model.builders import CommonCause, Component, Crews, Effect, Item, Number, Stock
from markovrel.model.checks import Place, PlacedError, listed, read_name, shown
from markovrel.model.document import plain_copy, plain_scalar
from markovrel.model.drafting import Draft
from markovrel.model.plausibility import (
    idle_ages,
    implausible_figures,
    one_way_links,
    stopped_by_output,
)
from markovrel.model.references import Source, inline_references
from markovrel.model.resolution import Resolution, check_heading, resolve, resolve_again
from markovrel.model.sections.outputs import output_names, with_system
from markovrel.model.values.expressions import compile_expression
from markovrel.model.values.parameters import Parameters
from markovrel.system import System, WrittenChain
from markovrel.units import NUMBER, RATE, TIME, check_dimension

_SIGNED_NUMBER = re.compile(rf"[-+]?{NUMBER}")


class Model:
    """An immutable, validated description of a system.

    The options mean what the same keys of a model file mean. Subsystems and hand-written chains are
    made by `from_dict`.

    Parameters
    ----------
    system
        The block or component that must be up.
    name
        A title.
    parameters
        Named values that any number in the model may refer to.
    components
        Declares those that are only named, and fixes their order; the rest follow as they appear.
    repair
        Pools of crews. Outside them, each component has a crew of its own.
    common_cause
        Shocks that fail several components at once.
    effects
        What a failure does to other components.
    stocks
        Shelves of spares.
    stop_when_down
        Whether failures stop while the system is down.
    test_plan
        The acceptance test, as keywords of `plans.from_model`.
    demand
        The capacity that is wanted: one amount, or a profile.
    capacity_unit
        The name of the unit of capacities, such as ``"MW"``.
    downtime_cost
        The cost of an hour down.
    shortfall_cost
        The cost of each capacity × hour of demand that is not met.
    outputs
        Named blocks or components to solve beside the system, or in its place.
    uncertainty
        Distributions of parameters, as in ``{"lam": "lognormal(2 /y, 3)"}``, for `sweep`.
    diagram
        ``"fault_tree"`` to have it drawn as one; by default ``"blocks"``.
    about
        Free text for the report, by heading.

    Examples
    --------
    >>> from markovrel.model import parallel
    >>> a, b = (Component(name, mttf="1000 h", mttr="10 h") for name in "ab")
    >>> Model(parallel(a, b), name="Pair", repair=[Crews(1)])
    <Model 'Pair': 2 components, 1 repair pool>
    """

    __slots__ = ("__weakref__", "_document", "_resolution", "_source")
    _document: dict[str, Any]
    _resolution: Resolution
    _source: Source

    def __init__(
        self,
        system: "Item | None" = None,
        *,
        name: str | None = None,
        parameters: Mapping[str, Number] | None = None,
        components: Iterable[Component] = (),
        repair: Iterable[Crews] | Crews = (),
        common_cause: Iterable[CommonCause] | CommonCause = (),
        effects: Iterable[Effect] | Effect = (),
        stocks: Iterable[Stock] | Stock = (),
        stop_when_down: bool = False,
        test_plan: Mapping[str, Any] | None = None,
        demand: Number | Iterable[Number] | Mapping[str, Any] | None = None,
        capacity_unit: str | None = None,
        downtime_cost: Number | None = None,
        shortfall_cost: Number | None = None,
        outputs: Iterable[Item] = (),
        uncertainty: Mapping[str, str] | None = None,
        diagram: str | None = None,
        about: Mapping[str, str] | None = None,
    ) -> None:
        draft = Draft(system, components, outputs)
        sections = {
            "name": name,
            "parameters": parameters,
            "uncertainty": uncertainty,
            "diagram": diagram,
            **draft.sections(
                repair=repair, common_cause=common_cause, effects=effects, stocks=stocks
            ),
            "stop_when_down": stop_when_down,
            "capacity_unit": capacity_unit,
            "outputs": draft.outputs,
            "about": about,
        }
        document = {key: value for key, value in sections.items() if value}
        costs = {"downtime_cost": downtime_cost, "shortfall_cost": shortfall_cost}
        others = {**costs, "test_plan": test_plan}
        document |= {key: value for key, value in others.items() if value is not None}
        if demand is not None:
            is_profile = isinstance(demand, Iterable) and not isinstance(demand, str | Mapping)
            document["demand"] = list(demand) if is_profile else demand  # type: ignore[arg-type]
        model = build(document, Source(draft.graphs))
        self._fill(model._document, model._resolution, Source())

    def _fill(self, document: dict[str, Any], resolution: Resolution, source: Source) -> None:
        object.__setattr__(self, "_document", document)
        object.__setattr__(self, "_resolution", resolution)
        object.__setattr__(self, "_source", source)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Model":
        """Build a model from the keys of a model file. Paths start at the current folder.

        Parameters
        ----------
        document
            The keys and their values, as YAML or JSON gives them.
        """
        return build(document, Source())

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of a model file, with parts lists and topologies written out."""
        document: dict[str, Any] = json.loads(json.dumps(self._document))
        return document

    @property
    def name(self) -> str:
        """The model's own name, or else that of its file."""
        name = self._document.get("name")
        return self._source.title if name in (None, "") else read_name(name, ("name",))

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, in hours or per hour."""
        quantities = self._resolution.parameters.quantities
        return {name: float(quantity.amount) for name, quantity in quantities.items()}

    @property
    def test_plan(self) -> dict[str, Any] | None:
        """The keyword arguments for ``plans.from_model``, if the model asks for a plan."""
        plan = self._resolution.test_plan
        return None if plan is None else dict(plan)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the blocks and components that the model lists for `for_block`."""
        return output_names(self._document)

    @property
    def about(self) -> dict[str, str]:
        """The model's free text, by heading."""
        entries = self._document.get("about") or {}
        return {key: "" if text is None else str(text) for key, text in entries.items()}

    @property
    def _has_system(self) -> bool:
        return self._document.get("system") is not None or len(self.outputs) < 2

    def for_block(self, name: str) -> "Model":
        """Return the model with any one named block, subsystem or component as its system.

        Every crew, spare and other dependence stays in force. With ``stop_when_down``, failures
        then stop while that block is down.

        Parameters
        ----------
        name
            That of the block, subsystem or component.
        """
        if not isinstance(self._resolution.target, System):
            raise ModelError("a hand-written chain has no blocks. Solve it as it is.")
        try:
            name = read_name(plain_scalar(name, ()), ())
            document = with_system(self._document, name, f"{self.name}: {name}")
            resolution = resolve(document)
        except PlacedError as error:
            message = error.message.removesuffix(' Declare it under "components".')
            offer = f" The outputs are {listed(self.outputs)}." if self.outputs else ""
            raise (LimitError if error.limit else ModelError)(message + offer) from None
        return _finish(document, resolution, self._source)

    @property
    def notes(self) -> tuple[str, ...]:
        """How its parts lists and link tables were read, and which columns were not.

        Implausible figures and one-way links are pointed out too.
        """
        doubts = *implausible_figures(self._resolution), *one_way_links(self._resolution)
        ages = idle_ages(self._resolution)
        stops = stopped_by_output(self._document, self._resolution)
        return tuple(dict.fromkeys((*self._source.notes, *doubts, *stops, *ages)))

    @property
    def _resolved(self) -> System | WrittenChain:
        """The expanded form that the analyses read."""
        if not self._has_system:
            raise ModelError(
                f"the model has several outputs ({listed(self.outputs)}) and no system. "
                f"Choose one with {'--block NAME' if on_command_line() else 'for_block(name)'}."
            )
        return self._resolution.target

    def with_parameters(self, parameters: Mapping[str, Number]) -> "Model":
        """Return the model with some parameters changed.

        Parameters
        ----------
        parameters
            The new values by name. A bare number is in hours or per hour.
        """
        document = _with_parameters(self._document, self._resolution.parameters, parameters)
        with _located(self._source, {}):
            return _finish(document, resolve_again(document, self._resolution), self._source)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Model cannot be changed. Use with_parameters or from_dict.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Model cannot be changed. Use with_parameters or from_dict.")

    def __reduce__(self) -> tuple[Any, ...]:
        # As text, since pickle recurses too deeply for the deepest documents.
        return _restore, (json.dumps(self._document), self._source)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        # Mappings are equal in any order, but the order of components sets repair priority.
        same = self._resolution.target == other._resolution.target
        return same and self._document == other._document

    def __hash__(self) -> int:
        return hash(self._resolution.target)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {summary.counts(self._resolution)}>"

    def __str__(self) -> str:
        return summary.as_text(self.name, self._resolution, self.outputs, self._has_system)

    def _repr_html_(self) -> str:
        picture = render("markovrel.report.notebook.diagram_html", self) if self._has_system else ""
        return summary.as_html(self.name, self._resolution, picture)


def build(
    document: object, source: Source, parameters: Mapping[str, Number] | None = None
) -> Model:
    """Make a model of a document, reading the files it names and placing its errors."""
    origins: dict[Place, Place] = {}
    with _located(source, origins), _collection_paused():
        plain, found = inline_references(check_heading(plain_copy(document)), source)
        origins.update(found)
        if parameters is not None:
            plain = _with_parameters(plain, Parameters(plain.get("parameters")), parameters)
        return _finish(plain, resolve(plain), source)


def _finish(document: dict[str, Any], resolution: Resolution, source: Source) -> Model:
    model = object.__new__(Model)
    model._fill(document, resolution, source)
    return model


def _restore(text: str, source: Source) -> Model:
    document = json.loads(text)
    return _finish(document, resolve(document), source)


@contextmanager
def _collection_paused() -> Iterator[None]:
    """Loading makes many objects and little garbage, so the collector would only waste time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _located(source: Source, origins: Mapping[Place, Place]) -> Iterator[None]:
    """Turn a fault at a place into an error that names the file and line."""
    try:
        yield
    except PlacedError as error:
        fault = _at_origin(error, origins)
        where = source.where(fault.place)
        kind = LimitError if error.limit else ModelError
        raise kind(f"{where}: {fault}" if where else str(fault)) from None


def _at_origin(error: PlacedError, origins: Mapping[Place, Place]) -> PlacedError:
    """Move a fault in a component that a topology made to the keys that the user wrote."""
    place = error.place
    for end in range(len(place), 0, -1):
        if place[:end] in origins:
            message = f"for {shown(place[end - 1])}, {error.message}"
            return PlacedError((*origins[place[:end]], *place[end:]), message)
    return error


def _with_parameters(
    document: dict[str, Any], current: Parameters, changes: Mapping[str, Number]
) -> dict[str, Any]:
    if not isinstance(changes, Mapping):
        raise ModelError('parameters are a mapping, as in {"call_out": "4 h"}.')
    if not changes:
        return document
    current.check_names(changes)
    section = dict(document["parameters"])
    for name, given in changes.items():
        wanted = current.quantities[name].dimension
        try:
            value = plain_scalar(given, ())
            found = compile_expression(value).exact(current.quantities).dimension
            if wanted is not None:
                check_dimension(found, wanted, value)
        except (ModelError, PlacedError) as error:
            raise ModelError(f"cannot set {name}: {error}") from None
        section[name] = _with_unit(value, wanted) if wanted and found is None else value
    changed = {**document, "parameters": section}
    if isinstance(uncertain := document.get("uncertainty"), dict):  # a value that is set is certain
        changed["uncertainty"] = {n: law for n, law in uncertain.items() if n not in changes}
    return changed


def _with_unit(bare: object, dimension: int) -> str:
    """Keep a parameter's dimension, so that it can still be added to others of its kind."""
    unit = {TIME: "h", RATE: "/h"}.get(dimension)
    if unit is None:
        return f"({bare}) * (1 h)**({dimension})"
    return f"{bare} {unit}" if _SIGNED_NUMBER.fullmatch(str(bare)) else f"({bare}) * 1 {unit}"
