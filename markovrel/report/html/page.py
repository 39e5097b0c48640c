"""Puts a report on one page of HTML that needs no other file, and runs no script."""

import re
from collections.abc import Sequence
from importlib.resources import files
from itertools import count, groupby

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from markovrel._version import __version__
from markovrel.errors import MarkovrelError
from markovrel.report.formatting import printable
from markovrel.report.html.advice import facts_of
from markovrel.report.html.parts import Absence, GroupedGrid, Part, Picture, Remark, Subheading
from markovrel.report.html.sections import Report, absence
from markovrel.report.html.terms import Glossary
from markovrel.report.measure_format import ESTIMATE_MARK
from markovrel.report.pages import Grid, part_html
from markovrel.report.plots.style import figure_bytes

_MOST_ROWS, _MOST_UNBROKEN = 500, 16
# In letters: a table of more than this is set tighter, so that a printed page holds it.
_PER_COLUMN, _WIDEST = 6, 80
_TAG = re.compile(r"<[^>]*>")
_REFERENCE = re.compile(r'( id="|href="#|url\(#)')
_FONTS = re.compile(r"font(-family)?: ([^;\"']*)'DejaVu Sans'[^;\"]*")


def page_html(report: Report) -> str:
    """Return the whole page."""
    writer, judged = _Writer(), [report.requirements] * bool(report.requirements.rows)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    folder = files(__package__)
    return environment.from_string((folder / "page.html").read_text("utf-8")).render(
        style=Markup((folder / "page.css").read_text("utf-8")),
        name=printable(report.name),
        contents=report.contents,
        version=__version__,
        checksum=report.checksum,
        verdict=report.verdict,
        requirements=writer.all(judged),
        cards=report.cards,
        opening=writer.all(report.opening),
        sections={title: writer.all(parts) for title, parts in report.sections.items()},
    )


class _Writer:
    """Numbers the figures, and explains each term once, in the order of reading."""

    def __init__(self) -> None:
        self._numbers, self._glossary = count(1), Glossary()

    def all(self, parts: Sequence[Part]) -> Markup:
        """Return the parts. Terms wait for the table to which a sentence leads."""
        pieces, terms = [], []
        for part in parts:
            pieces.append(self._one(part))
            terms += self._glossary.new_in(part)
            if terms and not (isinstance(part, str) and part.endswith(":")):
                entry = Markup("<div><dt>{}</dt> <dd>{}</dd></div>")
                entries = Markup().join(entry.format(term.name, term.meaning) for term in terms)
                pieces.append(Markup('<dl class="terms">{}</dl>').format(entries))
                terms = []
        return Markup("\n").join(pieces)

    def _one(self, part: Part) -> Markup:
        match part:
            case Subheading(text):
                return Markup("<h3>{}</h3>").format(text)
            case Absence(text):
                return Markup('<div class="absent">{}</div>').format(_marked(facts_of(text)))
            case Remark(text):
                return _marked(facts_of(text))
            case Picture(_, caption):
                return self._figure(part, printable(caption))
            case list():
                items = (Markup("<li>{}</li>").format(printable(text)) for text in part)
                return Markup("<ul>{}</ul>").format(Markup().join(items))
            case Grid():
                return _table(part)
        return _marked(part)

    def _figure(self, picture: Picture, caption: str) -> Markup:
        try:
            text = figure_bytes(picture.draw()).decode()
        except MarkovrelError as error:
            return self._one(absence(error))
        number = next(self._numbers)
        frame = Markup("<figure>{}<figcaption><b>Figure {}.</b> {}</figcaption></figure>")
        return frame.format(_svg(text, caption, f"f{number}-"), number, caption)


def _table(grid: Grid) -> Markup:
    rows, size = grid.rows[:_MOST_ROWS], "long" if len(grid.rows) > _MOST_UNBROKEN else "short"
    figures = [n for n, column in enumerate(grid.columns) if column.startswith(">")]
    unbroken = sum(max((len(row[n]) for row in rows), default=0) for n in figures)
    size += " wide" * (unbroken + _PER_COLUMN * len(grid.columns) > _WIDEST)
    if isinstance(grid, GroupedGrid):
        columns, heading = grid.columns[1:], Markup('<tr><th colspan="{}">{}</th></tr>')
        table = _marked(Grid(columns, [])).removesuffix("<tbody></tbody></table>")
        for group, members in groupby(rows, lambda row: row[0]):
            body = _marked(Grid(columns, [row[1:] for row in members])).partition("<tbody>")[2]
            table += Markup("<tbody>") + heading.format(len(columns), printable(group))
            table += body.removesuffix("</table>")
        table += Markup("</table>")
    else:
        table = _marked(Grid(grid.columns, rows))
    if left := len(grid.rows) - len(rows):
        table += _marked(f"The workbook of this report has {left:,} more rows.")
    return Markup('<div class="table {}">{}</div>').format(size, table)


def _marked(part: str | Grid) -> Markup:
    """Set off the mark of an estimate, which in small print passes for a minus sign."""
    mark = f'<span class="mark">{ESTIMATE_MARK}</span>'
    return Markup(part_html(part).replace(ESTIMATE_MARK, mark))


def _svg(text: str, caption: str, prefix: str) -> Markup:
    """Return a figure as an element whose ids cannot clash with those of another."""
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)

    # Only within tags: Matplotlib has escaped every < in the user's text.
    def mended(tag: re.Match[str]) -> str:
        named = _REFERENCE.sub(rf"\g<1>{prefix}", tag[0])
        return _FONTS.sub(r"font\1: \2var(--drawn)", named)

    start = Markup('<svg role="img" aria-label="{}"').format(caption)
    return start + Markup(_TAG.sub(mended, text).removeprefix("<svg"))
