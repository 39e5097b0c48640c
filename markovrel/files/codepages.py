"""Telling apart the legacy code pages of text that is not Unicode.

Statistical detectors go astray on the few words that a table of numbers has, so the common pages
are first tried on the shape of those words. A wrong guess garbles names, never digits.
"""

import re

from markovrel.errors import ModelError

_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256"]
_ASIAN = ["cp932", "gb18030", "cp949", "big5"]
_HIGH_WORD = re.compile(rb"[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
_WESTERN_WORD = re.compile(r"[\W\dµºª²³]*+[A-Za-zÀ-ÿŒœµ’´–—\xa0]*+[\W\dµºª²³]*+")
_SIGNS = re.compile("[\xa0«»“”„’–—…№°]+")
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]*|[А-ЯЁІЇЄҐЎ]+|[мк][А-Я][а-я]?")
_COMMON_CYRILLIC = set("оеаинтсрвлі")
#: The bytes of everyday characters. Korean lies within the Chinese range, so it comes first.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
}


def guess_code_page(data: bytes, source: str) -> str:
    """Name the code page of ``data``, which is not valid UTF-8."""
    sample = b"\n".join(_lines_with_high_bytes(data))
    words = _HIGH_WORD.findall(sample)
    if _is_cyrillic(words, "cp1251") and _decodes(data, "cp1251"):
        return "cp1251"
    if _high(sample) >= 12 and _is_cyrillic(words, "koi8_r"):
        return "koi8_r"
    if _is_damaged_utf8(sample):
        return "utf-8"  # decoding it will name the line
    dense = sum(map(len, re.findall(rb"(?:[\x80-\xff].?){3,}", sample))) > _high(sample) * 0.8
    western = all(_WESTERN_WORD.fullmatch(word.decode("cp1252", "replace")) for word in words)
    among_latin = all(re.search(rb"[A-Za-z]{2}", word) or len(word) < 4 for word in words)
    if western and (among_latin or not dense) and _decodes(data, "cp1252"):
        return "cp1252"
    if _is_cyrillic(words, "cp866"):
        return "cp866"
    for page, everyday in _EVERYDAY.items() if dense else ():
        if _high(re.sub(everyday, b"", sample)) <= _high(sample) / 20 and _decodes(data, page):
            return page

    from charset_normalizer import from_bytes

    pages = [page for page in _LATIN + (_OTHER + _ASIAN) * dense if _decodes(data, page)]
    best = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False).best()
    if best is not None and pages:
        return best.encoding
    if not dense and "cp1252" in pages:
        return "cp1252"
    raise ModelError(
        f"{source}: cannot tell which encoding the file is in. Save it as UTF-8, or name the "
        "encoding with --encoding, such as cp1252."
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
