"""Files past a limit are refused by name, in a process that has little memory."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from tests.support.tables import saved, workbook

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

READER = """
import json, resource, sys
from pathlib import Path
import openpyxl
from markovrel.files.models.loading import load
from markovrel.files.models.parts_list import read_parts
from markovrel.files.tables.reader import Column, read_table
from markovrel.files.models.topology import read_topology

cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 200_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
readers = {"parts": read_parts, "net": read_topology, "tree": load}
readers["log"] = lambda path: read_table(path, [Column(name) for name in "abcdefghij"])
outcomes = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        readers[path.name.split()[0]](path)
        outcomes[path.name] = "read"
    except Exception as error:
        outcomes[path.name] = f"{type(error).__name__}: {error}"
print(json.dumps(outcomes))
"""
LOG = b"a,b,c,d,e,f,g,h,i,j\n"
SHEET = "xl/worksheets/sheet1.xml"
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
DEFAULTS = "".join(f'<key id="k{n}"><default>1</default></key>' for n in range(1000))


def inflated(folder, part, before, extra, compression=zipfile.ZIP_DEFLATED):
    """Return a small workbook with ``extra`` put into one of its parts."""
    path, packed = workbook(folder, ["name", "mttf"], ["a", 1]), io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(packed, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(before, extra * (name == part) + before))
    return packed.getvalue()


def in_sheet(extra, **options):
    return lambda folder: inflated(folder, SHEET, b"</sheetData>", extra(), **options)


def many_members(folder):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number in range(10_001):
            archive.writestr(str(number), "")
    return packed.getvalue()


#: By file name: the content or a size in bytes, and what the refusal must say.
CASES = {
    "parts huge.csv": (lambda _: 100_000_001, "LimitError.*100 MB"),
    "net huge.gml": (lambda _: 20_000_001, "LimitError.*20 MB"),
    "tree huge.xml": (lambda _: 20_000_001, "LimitError.*20 MB"),
    "log lines.csv": (lambda _: LOG + b"1\r" * 2_100_000, "LimitError.*2,000,000 rows"),
    "log cells.csv": (lambda _: LOG + b'"11",22,33\n' * 1_100_000, "LimitError.*1,000,000 rows"),
    "parts rows.csv": (lambda _: b"name,mttf\n" + b"a,1\n" * 100_001, "LimitError.*100,000 rows"),
    "net rows.csv": (lambda _: b"from,to\n" + b"x,y\n" * 200_000, "LimitError.*100,000 rows"),
    "parts line.csv": (lambda _: b"," * 10_000_000, "LimitError.*100,000 characters"),
    "parts quote.csv": (lambda _: b'name,mttf\n"' + b"a,1\n" * 90_000, "LimitError.*quote"),
    "parts wide.csv": (lambda _: b"name," + b"x," * 1000 + b"mttf\n", "LimitError.*1,000 columns"),
    "parts packed.xlsx": (in_sheet(lambda: b"<row/>" * 2_000_000), "LimitError.*100 times"),
    "parts row.xlsx": (
        in_sheet(lambda: b"<row>" + b"<c/>" * 2_000_000 + b"</row>"),
        "LimitError.*row of more than 5 MB",
    ),
    "parts far.xlsx": (in_sheet(lambda: b'<row r="4000000000"/>'), "LimitError.*1,048,576 rows"),
    "parts styles.xlsx": (
        lambda folder: inflated(folder, "xl/styles.xml", b"</cellXfs>", b"<xf/>" * 1_900_000),
        "LimitError.*styles",
    ),
    "parts members.xlsx": (many_members, "LimitError.*10,000 parts"),
    "tree laughs.xml": (
        lambda _: f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e12;</a>',
        "ModelError.*entities",
    ),
    "net outside.graphml": (
        lambda _: '<!DOCTYPE a [<!ENTITY e SYSTEM "tree laughs.xml">]><graphml>&e;</graphml>',
        "ModelError.*another file",
    ),
    "tree deep.xml": (lambda _: "<or>" * 100_000, "LimitError.*200 levels"),
    "tree elements.xml": (lambda _: "<a>" + "<b/>" * 4_000_000, "LimitError.*1,000,000 elements"),
    "net defaults.graphml": (
        lambda _: f"<graphml>{DEFAULTS}<graph>{'<node/>' * 20_000}</graph></graphml>",
        "LimitError.*1,000,000 values",
    ),
    "net deep.gml": (lambda _: "graph [ " * 100_000, "LimitError.*200 levels"),
    "net entries.gml": (lambda _: "graph [" + " x 1" * 4_000_000, "LimitError.*1,000,000 entries"),
    "net deep.json": (lambda _: "[" * 100_000, "LimitError.*200 levels"),
    "net entries.json": (
        lambda _: "[" + ("[" * 100 + "]" * 100 + ",") * 90_000,
        "LimitError.*1,000,000 entries",
    ),
    "net nodes.json": (
        lambda _: json.dumps({"nodes": list(range(100_001)), "links": []}),
        "LimitError.*100,000 nodes",
    ),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder, scratch = tmp_path_factory.mktemp("limits"), tmp_path_factory.mktemp("scratch")
    for name, (make, _) in CASES.items():
        if isinstance(content := make(scratch), int):
            os.truncate(saved(folder, "", name), content)
        else:
            saved(folder, content, name)
    done = subprocess.run([sys.executable, "-c", READER, folder], capture_output=True, text=True)
    for path in folder.iterdir():
        path.unlink()
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_each_limit_is_refused_by_name(outcomes):
    wrong = {n: outcomes[n] for n, (_, words) in CASES.items() if not re.match(words, outcomes[n])}
    assert not wrong
