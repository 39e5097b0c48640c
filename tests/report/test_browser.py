import json

import pytest

from tests.support.browser import CHROMIUM, inspect
from tests.support.cli import EXAMPLES, run

pytestmark = pytest.mark.skipif(
    CHROMIUM is None, reason="Chromium is not on the PATH (on Debian: apt-get install chromium)"
)

# Every kind of block, under names that need escaping and shortening.
AWKWARD = {
    "name": "</title><script>console.error(1)</script>",
    "components": {
        "<img src=x>": {"mttf": 1e5, "mttr": 2},
        "every column": {
            "failure_rate": "(1 + 2 + 3 + 4 + 5 + 6 + 7 + 8 + 9) * 2500 FIT",
            "repair_rate": "0.123456789 per hour",
            "delay": "30 min",
            "description": "A component that fills the table",
            "source": "The maker's data sheet",
        },
        "a pump whose name goes on for longer than any box": {"mttf": 4e3, "mttr": 9, "count": 6},
        'x" id="y': {"mttf": 900, "mttr": 12, "count": 2},
        "$5 泵站$": {"mttf": 1e4, "mttr": 3},
    },
    "system": {
        "series": [
            {"k_of_n": {"k": 4, "of": ["a pump whose name goes on for longer than any box"]}},
            {"parallel": ["<img src=x>", {"standby": {"of": ['x" id="y']}}]},
            {
                "network": {
                    "links": [["s", "t", "<img src=x>"], ["s", "t", "$5 泵站$"]],
                    "terminals": ["s", "t"],
                }
            },
        ]
    },
}
BROKEN = """<!DOCTYPE html><script>console.error("on purpose")</script>
<div><svg width="200" height="50"><text x="10" y="20">one</text><text x="20" y="22">two</text>
<text x="190" y="40">three</text><use href="#none"/></svg></div><p style="width: 3000px">wide"""


def test_reports_have_no_overlap_nothing_clipped_and_a_silent_console(tmp_path):
    (tmp_path / "awkward.json").write_text(json.dumps(AWKWARD))
    (tmp_path / "broken.html").write_text(BROKEN)
    smallest, largest = EXAMPLES / "failover_chain.yaml", EXAMPLES / "backbone.yaml"
    pages = []
    for model in (smallest, largest, tmp_path / "awkward.json"):
        pages.append(tmp_path / f"{model.stem}.html")
        options = "--require", "availability >= 99.99%", "--max-states", 30_000
        options += "--sections", "all"
        assert run("report", model, "-o", pages[-1], *options).code in (0, 1)

    found, console = inspect([*pages, tmp_path / "broken.html"], tmp_path)

    assert set(found.pop("broken.html")["faults"]) == {
        "overlap: one | two",
        "clipped: three",
        "leads nowhere: none",
        "the page scrolls sideways",
    }
    assert {name: page["faults"] for name, page in found.items()} == {p.name: [] for p in pages}
    assert all(page["labels"] > 80 for page in found.values())
    assert console and all("on purpose" in line for line in console), console
