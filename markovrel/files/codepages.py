"""Telling apart the legacy code pages of text that is not Unicode."""

import re

from markovrel.errors import ModelError

_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256"]
_ASIAN = ["cp932", "gb18030", "cp949", "big5"]
_HIGH_WORD = re.compile(rb"[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
_WESTERN_WORD = re.compile(r"[\W\dµºª²³]*+[A-Za-zÀ-ÿŒœµ’´–—\xa0]*+[\W\dµºª²³]*+")
_COMMON_RUSSIAN = set("оеаинтсрвлі")


def guess_code_page(data: bytes, source: str) -> str:
    """Name the code page of ``data``, which is not valid UTF-8.

    Statistical detectors go astray on the few words that a table of numbers has, so the two
    commonest pages are first tried on the shape of those words.
    """
    lines = [line[:2000] for line in _lines_with_high_bytes(data)]
    sample = b"\n".join(lines)
    if any(_is_utf8(line) for line in lines) and _mostly_utf8(sample):
        return "utf-8"  # damaged; decoding it will name the line
    words = _HIGH_WORD.findall(sample)
    runs = sum(len(run) for run in re.findall(rb"[\xa8\xb8\xb3\xba\xbf-\xff]{3,}", sample))
    if _is_cyrillic(words, runs) and _decodes(data, "cp1251"):
        return "cp1251"
    dense = sum(map(len, re.findall(rb"(?:[\x80-\xff].?){4,}", sample))) > _high(sample) / 2
    western = all(_WESTERN_WORD.fullmatch(word.decode("cp1252", "replace")) for word in words)
    if western and not dense and _decodes(data, "cp1252"):
        return "cp1252"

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
        lines.append(data[start:position])
    return lines


def _is_cyrillic(words: list[bytes], bytes_in_runs: int) -> bool:
    texts = [word.decode("cp1251", "replace") for word in words]
    letters = [char for text in texts for char in text.lower() if "а" <= char <= "ї"]
    if not letters:
        return False
    # In Latin text, accented letters sit among plain ones; "à" alone is French.
    apart = all(not re.search("[A-Za-z]", text) for text in texts if re.search("[А-я]", text))
    if apart and len(letters) < 12:
        return set(letters) - set("ач") != set() or any(len(text) > 1 for text in texts)
    well_cased = sum(not re.search("[а-я][А-Я]", text) for text in texts) > 0.8 * len(texts)
    common = sum(char in _COMMON_RUSSIAN for char in letters) > 0.45 * len(letters)
    return bytes_in_runs > 0.6 * len(letters) and well_cased and common


def _high(sample: bytes) -> int:
    return sum(byte > 127 for byte in sample)


def _is_utf8(line: bytes) -> bool:
    return _decodes(line, "utf-8")


def _mostly_utf8(sample: bytes) -> bool:
    return sample.decode("utf-8", "replace").count("\ufffd") < _high(sample) / 3


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
