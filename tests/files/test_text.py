import codecs
import os
import stat
import warnings

import pytest

from markovrel.errors import LimitError, ModelError
from markovrel.files.text import decode, read_text, write_atomically, write_together
from tests.support.tables import saved

TEXT = "name,mttf\nНасос ü 泵,1000\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_with_any_line_end(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "f") == TEXT


def test_marks_and_padding_are_dropped():
    assert decode(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), "f") == TEXT
    assert decode(codecs.BOM_UTF8 * 2 + TEXT.encode() + b"\x1a", "f") == TEXT


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Насос"),
        ("cp1251", "ИБП"),
        ("cp1251", "ч"),
        ("cp1251", "Насос №1|Задвижка «Север»|Дизель 500 кВт|Блок питания AC"),
        ("cp1251", "НАСОС ПИТАТЕЛЬНЫЙ|ЗАДВИЖКА|ТРАНСФОРМАТОР"),
        ("cp1251", "Сім насосів|Джерело живлення|Її вузол"),
        ("cp1251", "Hacoc|Насос|Kлапан|Двигатель основной"),
        ("koi8_r", "Насос|Задвижка|Трансформатор"),
        ("cp866", "Насос|Задвижка|Трансформатор"),
        ("cp1252", "Kühler"),
        ("cp1252", "Größe|Überdruck|Maß"),
        ("cp1252", "Pompe à eau"),
        ("cp1252", "Générateur|Câble créé|Vanne d’arrêt|Œillet"),
        ("cp1252", "Estação|Válvula nº 2|Señal"),
        ("cp1252", "Pipe Ø 50|40 °C|10 µF|5 €|2 × 3|± 1"),
        ("cp1252", "Jäähdytin|Sähkö|Päällä"),
        ("cp1250", "Łożysko główne|Zawór zwrotny|Pompa zasilająca|Sprężarka śrubowa"),
        ("cp932", "ポンプ|冷却装置|電源ユニット"),
        ("gbk", "水泵|阀门|电源模块|柴油发电机"),
        ("cp949", "펌프|밸브|전원 장치|발전기"),
    ],
)
def test_legacy_code_pages_are_recognised(encoding, names):
    text = "name,mttf\n" + "".join(f"{name},1000\n" for name in names.split("|"))
    if names == "ч":
        text = "name,mttf (ч)\npump,1000\n"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert decode(text.encode(encoding), "f") == text
    assert len(caught) == (encoding not in ("cp1251", "cp1252"))


@pytest.mark.parametrize("names", ["泵", "水泵", "阀门", "电机", "机柜", "北京", "发电机|传感器"])
def test_a_few_chinese_words_are_never_taken_for_another_script_in_silence(names):
    data = "".join(f"{name},1000\n" for name in ["name", *names.split("|")]).encode("gbk")
    with pytest.warns(UserWarning, match=f'gb18030 \\("{names.split("|")[0]}"\\).*UTF-8'):
        decode(data, "f")


def test_a_few_characters_that_fit_both_are_taken_for_chinese_rather_than_korean():
    with pytest.warns(UserWarning, match="read as gb18030 .* could also be cp949"):
        assert decode("name\n阀门\n".encode("gbk"), "f") == "name\n阀门\n"


def test_a_named_encoding_beats_the_guess_but_not_a_mark():
    assert decode("Plzeň".encode("cp1250"), "f", encoding="cp1250") == "Plzeň"
    assert decode("Plzeň".encode("utf-16"), "f", encoding="cp1250") == "Plzeň"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("a\nKöln".encode() + b"\xeb x\n", None, "f:2: .*not valid utf-8.*argument encoding"),
        ("a\nНасос\nЗадвижка".encode()[:-1], None, "f:3: .*not valid utf-8"),
        (b"a\nb\0c\n" + b"d" * 99, None, "f:2: .*zero byte"),
        (bytes(range(128)) * 9, None, "not a text file"),
        (b"a", "klingon", "not a known encoding"),
        (b"a", "base64", "not a known encoding"),
    ],
)
def test_damaged_text_is_refused(data, encoding, message):
    with pytest.raises(ModelError, match=message):
        decode(data, "f", encoding=encoding)


def test_unreadable_files_are_refused(tmp_path):
    with pytest.raises(ModelError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(ModelError, match="cannot read"):
        read_text(tmp_path)
    assert read_text(saved(tmp_path, "x" * 10), max_bytes=10) == "x" * 10
    with pytest.raises(LimitError, match="limit"):
        read_text(saved(tmp_path, "x" * 11), max_bytes=10)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left"), ModelError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_changes_none_of_the_files(tmp_path, monkeypatch, fault, raised):
    paths = [saved(tmp_path, "old", name) for name in "ab"]
    outcomes = [None, fault]

    def fail_the_second_time(descriptor):
        if outcome := outcomes.pop(0):
            raise outcome

    monkeypatch.setattr(os, "fsync", fail_the_second_time)
    with pytest.raises(raised):
        write_together(dict.fromkeys(paths, "new"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = saved(tmp_path, "old"), tmp_path / "link"
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "né")
    assert link.is_symlink()
    assert target.read_bytes() == "né".encode()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(ModelError, match="folder does not exist"):
        write_atomically(tmp_path / "absent" / "out", "x")
