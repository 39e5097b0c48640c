"""Tables that keep units in a column of their own: ``MTBF | Unit`` over ``5 | years``."""

from collections.abc import Sequence
from itertools import islice

from markovrel.errors import ModelError
from markovrel.files.columns.choices import Choices
from markovrel.files.columns.headers import DIMENSIONS, Heading, bare
from markovrel.files.columns.roles import is_named
from markovrel.files.tables.numerals import Stored, read_unit

_TITLES = ("unit", "units", "uom", "einheit", "unite", "едизм", "единица", "единицы")


def find_unit_columns(header: Sequence[str]) -> list[int]:
    """Return the columns whose headers allow that they hold units."""
    return [index for index, title in enumerate(header) if bare(title[:120]).endswith(_TITLES)]


def apply_unit_columns(
    header: Sequence[str],
    headings: list[Heading],
    columns: dict[int, list[str]],
    where: str,
    choices: Choices,
) -> list[Heading]:
    """Move units into the cells that they belong to, and out of ``columns``.

    Return the headings that hold data.
    """
    chosen = {heading.index for heading in headings if heading.chosen}
    holders = [
        index
        for index in find_unit_columns(header)
        if index not in chosen
        and not is_named(header, index, choices.ignore)
        and _holds_units(columns[index])
    ]
    headings = [heading for heading in headings if heading.index not in holders]
    for index in holders:
        units = [unit for text in set(columns[index]) if (unit := read_unit(text))]
        powers = {unit.dimension for unit in units}
        targets = [h for h in headings if DIMENSIONS.get(h.column.kind) in powers]
        named = [h for h in targets if bare(header[index]).startswith(bare(h.text))]
        if not named and all(h.index + 1 in holders for h in targets):
            named = [h for h in targets if h.index + 1 == index]
        targets = named or [heading for heading in targets if not heading.unit]
        if len(targets) > 1 and any(unit.size != 1 for unit in units):
            raise ModelError(
                f'{where}: the units under "{header[index]}" could be those of '
                f'"{targets[0].text}" or "{targets[1].text}". '
                "Put each unit in its header or cells. "
                + choices.advice(f"{choices.to_ignore(header[index])} to leave them out")
            )
        for target in targets:
            columns[target.index] = list(map(_with_unit, columns[target.index], columns[index]))
        if targets:
            del columns[index]
    return headings


def _holds_units(cells: list[str]) -> bool:
    """Tell a column of units from one of units under test, which may be called A or 1."""
    texts = set(islice(filter(None, dict.fromkeys(cells)), 100))
    units = {t for t in texts if (unit := read_unit(t[:60])) and unit.dimension != (0, 0)}
    spelled_out = any(len(text) > 1 and (text.isalpha() or "/" in text) for text in units)
    # "a" is a year, but also the first of a, b, c, d.
    return spelled_out or units == texts != set() or 2 * len(units - {"a"}) > len(texts)


def _with_unit(cell: str, unit: str) -> str:
    if not unit or not cell[-1:].isdigit() or ":" in cell:
        return cell
    return Stored(f"{cell} {unit}") if type(cell) is Stored else f"{cell} {unit}"
