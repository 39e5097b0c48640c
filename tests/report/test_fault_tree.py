import itertools

import markovrel as mr
from markovrel.report.diagram import gate_symbols
from markovrel.report.diagram.drawing import sketch_of
from markovrel.report.diagram.sketch import Box, Label, Shape

EVENT = {"mttf": 100}


def marks(kind, **keys):
    sketch = sketch_of(mr.Model.from_dict({"diagram": "fault_tree", **keys}))
    return sketch, [(x, y, mark) for x, y, mark in sketch.marks() if isinstance(mark, kind)]


def test_each_block_has_the_symbol_of_its_dual_gate():
    components = dict.fromkeys("ab", EVENT)
    for block, symbol in (
        ({"series": ["a", "b"]}, gate_symbols.OR),
        ({"parallel": ["a", "b"]}, gate_symbols.AND),
        ({"xor": ["a", "b"]}, gate_symbols.XOR),
        ({"not": "a"}, gate_symbols.NOT),
        ({"standby": {"of": ["a", "b"]}}, gate_symbols.SPARE),
    ):
        _, shapes = marks(Shape, components=components, system=block)
        assert min(shapes, key=lambda mark: mark[1])[2].points == symbol.outline
    vote = {"k_of_n": {"k": "need", "of": ["a"]}}
    _, labels = marks(
        Label, parameters={"need": 4}, components={"a": EVENT | {"count": 5}}, system=vote
    )
    assert {"2/5", "5 separate items"} <= {label.text for *_, label in labels}


def test_a_large_tree_keeps_to_a_page_and_nothing_overlaps():
    events = [f"e{n}" for n in range(60)]
    blocks = {
        f"g{n}": {
            ("series", "parallel")[n % 2]: [f"g{2 * n + 1}", f"g{2 * n + 2}", *events[n : 2 * n]]
        }
        for n in range(30)
    }
    blocks |= {f"g{n}": events[n - 30] for n in range(30, 61)}
    sketch, boxes = marks(Box, components=dict.fromkeys(events, EVENT), blocks=blocks, system="g0")
    assert len(boxes) > 20
    assert sketch.width < 800
    assert sketch.height < 1200
    for (x, y, a), (u, v, b) in itertools.combinations(boxes, 2):
        assert x + a.width <= u or u + b.width <= x or y + a.height <= v or v + b.height <= y
