"""Telling apart the legacy code pages of text that is not Unicode.

Statistical detectors go astray on the few words that a table of numbers has, so the common pages
are first tried on the shape of those words. A wrong guess garbles names, never digits,
and any guess but a plain 1251 or 1252 comes with a warning.
"""

import re

from markovrel.errors import ModelError, option, warn_caller

_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256"]
_ASIAN = ["cp932", "gb18030", "cp949", "big5"]
_HIGH_WORD = re.compile(rb"[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
_WESTERN_WORD = re.compile(r"[\W\dµºª²³]*+[A-Za-zÀ-ÿŒœµ’´–—\xa0]*+[\W\dµºª²³]*+")
_SIGNS = re.compile("[\xa0«»“”„’–—…№°]+")
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]*|[А-ЯЁІЇЄҐЎ]+|[мк][А-Я][а-я]?")
_COMMON_CYRILLIC = set("оеаинтсрвлі")
# Korean lies within the Chinese range. It takes this many different characters to rule out that
# Chinese words fell there by chance.
_SURELY_KOREAN = 6
#: The bytes of everyday characters.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
}


def guess_code_page(data: bytes, source: str) -> str:
    """Name the code page of ``data``, which is not valid UTF-8."""
    sample = b"\n".join(_lines_with_high_bytes(data))
    shaped = _by_shape(data, sample)
    page = shaped or _by_statistics(data, sample, source)
    rivals = [other for other in _asian_pages(data, sample) if other != page]
    # Japanese shares its first bytes with the curly quotes and dashes of these two.
    if page != "utf-8" and (shaped not in ("cp1251", "cp1252") or set(rivals) - {"cp932"}):
        word = max(_HIGH_WORD.findall(sample), key=_high)
        readings = (f'{name} ("{word.decode(name, "ignore"):.40}")' for name in (page, *rivals[:1]))
        warn_caller(
            f"{source} is not Unicode, and is read as {'; it could also be '.join(readings)}. "
            "If names come out wrong, save it as UTF-8 or name its encoding."
        )
    return page


def _asian_pages(data: bytes, sample: bytes) -> list[str]:
    """Return the pages in which the sample is everyday text, likeliest first."""
    pages = [
        page
        for page, everyday in _EVERYDAY.items()
        if _high(re.sub(everyday, b"", sample)) <= _high(sample) / 20 and _decodes(data, page)
    ]
    few = len(set(re.findall(_EVERYDAY["cp949"], sample))) < _SURELY_KOREAN
    return sorted(pages, key=lambda page: few and page == "cp949")


def _by_shape(data: bytes, sample: bytes) -> str | None:
    words = _HIGH_WORD.findall(sample)
    if _is_cyrillic(words, "cp1251") and _decodes(data, "cp1251"):
        return "cp1251"
    if _high(sample) >= 12 and _is_cyrillic(words, "koi8_r"):
        return "koi8_r"
    if _is_damaged_utf8(sample):
        return "utf-8"  # decoding it will name the line
    dense, asian = _is_dense(sample), _asian_pages(data, sample)
    western = all(_WESTERN_WORD.fullmatch(word.decode("cp1252", "replace")) for word in words)
    among_latin = all(re.search(rb"[A-Za-z]{2}", word) or len(word) < 4 for word in words)
    if "gb18030" in asian and not (western and among_latin):
        return asian[0]
    if western and (among_latin or not dense) and _decodes(data, "cp1252"):
        return "cp1252"
    if _is_cyrillic(words, "cp866"):
        return "cp866"
    return asian[0] if dense and asian else None


def _by_statistics(data: bytes, sample: bytes, source: str) -> str:
    from charset_normalizer import from_bytes

    dense = _is_dense(sample)
    pages = [page for page in _LATIN + (_OTHER + _ASIAN) * dense if _decodes(data, page)]
    best = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False).best()
    if best is not None and pages:
        return best.encoding
    if not dense and "cp1252" in pages:
        return "cp1252"
    raise ModelError(
        f"{source}: cannot tell which encoding the file is in. Save it as UTF-8, or name the "
        f"encoding, as in {option('encoding', 'cp1252')}."
    )


def _lines_with_high_bytes(data: bytes, most: int = 500) -> list[bytes]:
    high, end = re.compile(rb"[\x80-\xff]"), re.compile(rb"[\r\n]|\Z")
    lines: list[bytes] = []
    position = 0
    while len(lines) < most and (found := high.search(data, position)):
        start = max(position, found.start() - 40)
        stop = end.search(data, found.start())
        position = stop.start() if stop else len(data)
        lines.append(data[start : min(position, start + 2000)])
    return lines


def _is_cyrillic(words: list[bytes], page: str) -> bool:
    texts = [part for word in words for part in _SIGNS.split(word.decode(page, "replace"))]
    texts = [text for text in texts if not text.isascii()]
    letters = "".join(texts).lower()
    shapely = sum(len(text) for text in texts if _CYRILLIC_WORD.fullmatch(text))
    if len(letters) < 12:
        # Alone, these are the à, è, é, Ø and × of Western text.
        return shapely == len(letters) and not all(
            text in ("а", "и", "й", "Ш", "Ч") for text in texts
        )
    common = sum(letter in _COMMON_CYRILLIC for letter in letters)
    return shapely > 0.7 * len(letters) and common > 0.4 * len(letters)


def _is_dense(sample: bytes) -> bool:
    """Whether high bytes come in runs, as in other scripts, and not as scattered accents."""
    return sum(map(len, re.findall(rb"(?:[\x80-\xff].?){3,}", sample))) > _high(sample) * 0.8


def _is_damaged_utf8(sample: bytes) -> bool:
    broken = sample.decode("utf-8", "replace").count("\ufffd")
    accented = len(re.findall(rb"[\xc3-\xc5][\x80-\xbf]", sample))
    return accented >= broken or broken < _high(sample) / 5


def _high(sample: bytes) -> int:
    return sum(byte > 127 for byte in sample)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
