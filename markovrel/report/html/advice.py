"""Parts a message's facts, which a customer needs, from its advice to the modeller.

Messages say what was found and then what to do, so the advice is the sentences that give an
order or name an option.
"""

import re

_VERBS = (
    "add|allow|ask|check|choose|correct|draw|give|improve|keep|leave|lower|make|name|narrow|put|"
    "raise|read|remove|set|try|use|write"
)
_ORDER = rf"(?:{_VERBS}) (?!of\b|is\b|as\b|bound)"
_ADVICE = re.compile(
    rf"^(?:(?:to|if|for|otherwise|or)\b.*, |or |then )?{_ORDER}|(?:^|[ (\"])--[a-z]|\bmarkovrel \w",
    re.IGNORECASE,
)
_CLAUSE = re.compile(rf"; {_ORDER}.*")
_FOLDER = re.compile(r'^(?:[A-Za-z]:)?[^:"]*[/\\](?=[^/\\:"]+\.[A-Za-z]+[:,])')
# A full stop within quotes belongs to a name.
_SENTENCE = re.compile(r'(?:"[^"]*"|.)+?(?:\.(?= )|$)')


def facts_of(message: str) -> str:
    """Return a message without its advice, or the folder of its file. A first sentence is a fact.

    >>> facts_of("Not in the diagram: pump.1. Check the spelling if that is not meant.")
    'Not in the diagram: pump.1.'
    """
    lines = []
    for line in filter(str.strip, message.splitlines()):
        first, *rest = (sentence.strip() for sentence in _SENTENCE.findall(_FOLDER.sub("", line)))
        facts = [first, *(sentence for sentence in rest if not _ADVICE.search(sentence))]
        lines.append(" ".join(_CLAUSE.sub(".", sentence) for sentence in facts))
    return "\n".join(lines)


def has_advice(line: str) -> bool:
    """Whether `facts_of` drops more of a line than a folder."""
    return facts_of(line) != _FOLDER.sub("", line).strip()
