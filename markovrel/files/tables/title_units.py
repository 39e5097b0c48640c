"""Units that stand above the header: "Failure rates per 10^6 hours", "All times in days"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from markovrel.errors import Caveat
from markovrel.files.columns.choices import Choices
from markovrel.files.columns.headers import DIMENSIONS, Column, Heading, Vocabulary
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.quantities.numerals import plain_characters

_WORD = re.compile(r"\d[\d.,^]*(?:[eE]?[-+]?\d+)?|[^\W\d_]+(?:\^?-1)?|[/%]")
_KIND_OF_HOURS = re.compile(r"\b(?:operating|calendar|service|running|device)[ -]", re.IGNORECASE)
_INTRODUCED = re.compile(r"(?:^|\b(?:in|en|в|of|are|is|x)|[(\[:=,×*])\s*$", re.IGNORECASE)
_AS_A_FACTOR = re.compile(r"(?:\b(?:in|в|units of|x)|[×*])[\s(\[]*$", re.IGNORECASE)
_SCALE = re.compile(r"10\^|\de[-+]?\d|(?:per|/) ?10|million|billion|thousand|млн|тыс", re.I)
_LINKS = re.compile(
    "all|and|are|as|at|en|expressed|given|in|is|measured|of|quoted|shown|stated|the|units?|x"
    "|в|все|и"
)
_GENERAL = re.compile("data|(duration|figure|life|live|rate|time|value)s?|время|времена")
_MOST_WORDS, _LONGEST = 7, 300


class _Mention(NamedTuple):
    """A unit in a title, or "" for a scale that was not understood, and the text before it."""

    unit: str
    before: str
    title: str
    #: False if it may as well be a value, as in "Target: 1e-6 /h".
    sure: bool = True


def with_title_units(
    above: Sequence[list[str]],
    headings: list[Heading],
    columns: dict[int, list[str]],
    roles: Sequence[Column],
    source: str,
    choices: Choices,
) -> tuple[list[Heading], list[str]]:
    """Give bare headings the units that the rows ``above`` state; return them, and notes.

    A unit is taken only where the title says which columns it is for. Otherwise it gets a `Caveat`.
    """
    bare = [h for h in headings if above and _lacks_unit(h, columns[h.index])]
    taken: dict[Heading, _Mention] = {}
    notes: list[str] = []
    claims = [claim for row in above if bare for claim in _claims(row, bare, Vocabulary(roles))]
    for _, heading, mention in sorted(claims, key=lambda claim: claim[0]):
        if heading not in taken and mention.sure:
            taken[heading] = mention
            notes.append(f'{source}: the unit of "{heading.text}" comes from above the header.')
    best = {heading: min(rank for rank, h, _ in claims if h == heading) for _, heading, _ in claims}
    for rank, heading, mention in claims:
        usual = read_unit(taken[heading].unit if heading in taken else "1")
        stated = read_unit(mention.unit)
        if rank == best[heading] and not (stated and usual and stated.size == usual.size):
            line = choices.to_read({heading.column.name: f"{heading.text} ({mention.unit or '…'})"})
            doubt = f'"{mention.title:.80}" may give a unit for "{heading.text}", and was not used.'
            notes.append(Caveat(f"{source}: {doubt} {choices.advice(line)}"))
    found = [replace(h, unit=taken[h].unit) if h in taken else h for h in headings]
    return found, list(dict.fromkeys(notes))


def _lacks_unit(heading: Heading, cells: list[str]) -> bool:
    if heading.unit or heading.column.kind not in DIMENSIONS:
        return False
    return any((numeral := split_number(cell)) and not numeral.unit for cell in cells[:1000])


def _claims(
    row: list[str], bare: list[Heading], vocabulary: Vocabulary
) -> Iterator[tuple[int, Heading, _Mention]]:
    """Yield the columns that a row may give a unit to, ranked: named, then meant, then doubtful."""
    filled = {index: cell for index, cell in enumerate(row) if cell}
    over = [h for h in bare if _suits(filled.get(h.index, ""), h)]
    only_units = all(read_unit(cell) and not cell.isdigit() for cell in filled.values())
    if over and only_units and list(filled) != [0]:  # a lone first cell is a title
        yield from ((0, h, _Mention(row[h.index].strip("()[]"), "", row[h.index])) for h in over)
        return
    for mention in _mentions(", ".join(filled.values())[:_LONGEST]):
        names, all_known = _subject(mention.before, vocabulary)
        fitting = [h for h in bare if _suits(mention.unit, h) or not mention.unit]
        named = [heading for heading in fitting if heading.column.name in names]
        yield from ((0 if mention.sure else 2, heading, mention) for heading in named)
        # "Failure rates" also covers λDU and λDD, but no repair rate.
        kin = "failure_rate" in names
        for heading in fitting if (kin or not names) and not named else ():
            is_rate = heading.column.kind == "rate"
            if heading.column.name != "repair_rate" and (is_rate or (mention.unit and not kin)):
                sure = mention.sure and (all_known or kin)
                yield 1 if sure else 2, heading, mention._replace(sure=sure)


def _suits(text: str, heading: Heading) -> bool:
    unit = read_unit(text)
    if heading.column.kind == "fraction" and not re.search("%|percent", text.lower()):
        return False
    return unit is not None and unit.dimension == DIMENSIONS[heading.column.kind]


def _mentions(title: str) -> Iterator[_Mention]:
    """Yield the longest runs of words that are units, and are not those of a number."""
    text = _KIND_OF_HOURS.sub("", plain_characters(title))
    words, position, since = list(_WORD.finditer(text)), 0, 0
    while position < len(words):
        first = words[position]
        position += 1
        if first[0].lower() in ("in", "of", "x", "f"):
            continue
        for end in range(min(len(words), position + _MOST_WORDS), position - 1, -1):
            span = text[first.start() : words[end - 1].end()]
            unit = None if _LINKS.fullmatch(words[end - 1][0].lower()) else read_unit(span)
            if not unit or (unit.dimension == (0, 0) and span.lower() not in ("%", "percent")):
                continue
            before, after = text[since : first.start()], text[words[end - 1].end() :]
            position = end
            # Not "5 years", "in years 2019 to 2023", "Day shift" or "best fit".
            closes = re.match(r"\.?\s*(?:$|[)\];.]|,(?! ?\d)|- |and\b|unless\b)", after)
            is_rate = unit.time < 0 and span != "fit"
            if not re.search(r"\d[ -]*$", before) and (
                is_rate or (closes and _INTRODUCED.search(before))
            ):
                is_value = span[0].isdigit() and not re.match("1 ?/", span)
                sure = not is_value or bool(_AS_A_FACTOR.search(before))
                if sure or is_rate:
                    yield _Mention(span, before, title, sure and bool(closes))
                    since = words[end - 1].end()
            break
    if scale := _SCALE.search(text, since):
        yield _Mention("", text[since : scale.start()], title, sure=False)


def _subject(before: str, vocabulary: Vocabulary) -> tuple[set[str], bool]:
    """Return the roles named just before a unit, and whether the clause holds no other word."""
    clause = re.split(r"[;:(\[]|\. | - ", before.rstrip(" ,:=([×*"))[-1]
    words, names = re.findall(r"[^\W_]+", clause), set[str]()
    while words:
        for start in range(max(0, len(words) - _MOST_WORDS), len(words)):
            phrase = " ".join(words[start:])
            found = vocabulary.headings([phrase, phrase.removesuffix("s")])
            if found := [h for h in found if h.column.kind in DIMENSIONS]:
                names.add(found[0].column.name)
                del words[start:]
                break
        else:
            word = words[-1].lower()
            if not (_LINKS.fullmatch(word) or _GENERAL.fullmatch(word)):
                break
            words.pop()
    return names, not words
