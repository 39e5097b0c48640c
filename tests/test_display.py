"""Pages are named in strings, which no import checks."""

import pkgutil
import re
from pathlib import Path

import markovrel


def test_every_page_that_a_result_names_exists():
    sources = (path.read_text("utf-8") for path in Path(markovrel.__file__).parent.rglob("*.py"))
    names = {
        name for text in sources for name in re.findall(r'"(markovrel\.report\.[\w.]+)"', text)
    }
    assert len(names) >= 16
    for name in names:
        assert callable(pkgutil.resolve_name(name)), name
