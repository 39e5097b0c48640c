import itertools
import random

import networkx as nx
import pytest
from matplotlib.figure import Figure

import markovrel as mr
from markovrel.report.diagram import sketch as styles
from markovrel.report.diagram.drawing import laid_out, sheets_of, sketch_of
from markovrel.report.diagram.sketch import Box, Label, Wire
from tests.support import reference_models
from tests.support.cli import EXAMPLES

UNIT = {"mttf": 1000, "mttr": 10}


def model_of(system, **components):
    return mr.Model.from_dict({"components": components, "system": system})


def marks(model, kind):
    return [(x, y, mark) for x, y, mark in sketch_of(model).marks() if isinstance(mark, kind)]


def words(model):
    return [label.text for *_, label in marks(model, Label)]


def boxes(model):
    """Each box that holds text, as (its lines, its style, left, top, right, bottom)."""
    found = []
    for x, y, mark in sketch_of(model).marks():
        if isinstance(mark, Box):
            found.append(([], mark.style, x, y, x + mark.width, y + mark.height))
        elif isinstance(mark, Label) and mark.align == "center":
            found[-1][0].append(mark.text)
    return [box for box in found if box[0]]


def named(model, style):
    return [lines[0] for lines, its_style, *_ in boxes(model) if its_style == style]


def circuit(model):
    """Read a block diagram back from where its wires and boxes lie, and return its two ends."""

    def point(x, y):
        return round(x + 1e-6, 3), round(y + 1e-6, 3)

    graph, spans = nx.Graph(), []
    for x, y, wire in marks(model, Wire):
        spans += itertools.pairwise(point(x + dx, y + dy) for dx, dy in wire.points)
    for lines, _, left, top, right, bottom in boxes(model):
        middle = (top + bottom) / 2
        nx.add_path(graph, [point(left, middle), (lines[0], left, top), point(right, middle)])
    places = {end for span in spans for end in span}
    for (x0, y0), (x1, y1) in map(sorted, spans):
        on = (p for p in places if x0 <= p[0] <= x1 and y0 <= p[1] <= y1)
        nx.add_path(graph, sorted(on))
    return graph, min(places), max(places)


def random_block(rng, names, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(names)
    members = [random_block(rng, names, depth - 1) for _ in range(rng.randint(2, 3))]
    return {rng.choice(["series", "parallel"]): members}


def works(block, failed):
    if isinstance(block, str):
        return block not in failed
    ((kind, members),) = block.items()
    return (all if kind == "series" else any)(works(member, failed) for member in members)


@pytest.mark.parametrize("seed", range(12))
def test_the_wires_conduct_exactly_when_the_system_works(seed):
    rng, names = random.Random(seed), list("abcdef")
    blocks = {f"block {n}": random_block(rng, names, 2) for n in range(4)}
    components = dict.fromkeys(names, UNIT)
    system = {"series": list(blocks)}
    model = mr.Model.from_dict({"components": components, "blocks": blocks, "system": system})
    graph, start, end = circuit(model)
    for size in range(len(names) + 1):
        for failed in itertools.combinations(names, size):
            left = graph.subgraph(node for node in graph if node[0] not in failed)
            expected = all(works(block, failed) for block in blocks.values())
            assert nx.has_path(left, start, end) == expected, failed


def test_few_copies_are_drawn_and_many_are_counted():
    shown = words(mr.load(EXAMPLES / "data_centre.yaml"))
    assert {"chiller.3", "2/3", "rack", "× 4 in series", "server.4", "3/4"} <= set(shown)
    assert shown.count("psu.1") == 1
    assert "cold standby, 2% fail to start" in shown
    assert "30,000 h / 18 h" in shown


def test_running_units_and_spares_fold_apart():
    model = model_of({"standby": {"of": ["u"], "need": 6, "dormancy": 0.5}}, u=UNIT | {"count": 15})
    assert {"× 6 units", "× 9 units", "6/15", "warm standby"} <= set(words(model))


def test_a_shared_copy_is_marked_and_never_folded():
    system = {"series": [{"k_of_n": {"k": 5, "of": ["u"]}}, "u.7"]}
    model = model_of(system, u=UNIT | {"count": 7})
    assert named(model, styles.SHARED) == ["u.7", "u.7"]
    assert {"× 6 branches", "5/7"} <= set(words(model))


def test_a_subsystem_that_is_reached_into_is_drawn_apart_from_its_copies():
    document = reference_models.racks(4) | {"system": {"series": ["rack", "rack.4.psu.1"]}}
    model = mr.Model.from_dict(document)
    assert {"× 3 in series", "rack.4"} <= set(words(model))
    assert named(model, styles.SHARED) == ["psu.1", "rack.4.psu.1"]


def test_a_network_has_its_terminals_at_the_ends_and_its_links_between_their_nodes():
    model = mr.load(EXAMPLES / "bridge.yaml")
    at = {b[0][0]: complex(b[2] + b[4], b[3] + b[5]) / 2 for b in boxes(model)}
    assert named(model, styles.TERMINAL) == ["inlet", "outlet"]
    assert sorted(at, key=lambda name: at[name].real)[:: len(at) - 1] == ["inlet", "outlet"]
    for start, end, item in model.to_dict()["system"]["network"]["links"]:
        assert at[item] == pytest.approx((at[start] + at[end]) / 2)


def test_the_arrows_of_a_chain_point_the_way_of_its_transitions():
    moves = [["a", "b", 1], ["b", "c", 2], ["c", "a", 3], ["b", "a", 4], ["b", "a", 1]]
    model = mr.Model.from_dict({"chain": {"initial": "a", "down": ["c"], "transitions": moves}})
    at = {b[0][0]: complex(b[2] + b[4], b[3] + b[5]) / 2 for b in boxes(model)}

    def nearest(names, place):
        return min(names, key=lambda name: abs(at[name] - place))

    drawn = set()
    for x, y, wire in marks(model, Wire):
        first, last = (complex(x, y) + complex(*wire.points[n]) for n in (0, -1))
        middle = complex(x, y) + sum(complex(*p) for p in wire.points) / len(wire.points)
        drawn.add((nearest("abc", first), nearest("abc", last), nearest("1235", middle)))
        assert wire.arrow
    assert drawn == {("a", "b", "1"), ("b", "c", "2"), ("c", "a", "3"), ("b", "a", "5")}
    assert named(model, styles.DOWN_STATE) == ["c"]


def test_a_network_within_blocks_and_a_block_within_it_get_pictures_of_their_own():
    links = [["s", "t", {"series": ["b", "c"]}]]
    system = {"series": ["a", {"network": {"links": links, "terminals": ["s", "t"]}}]}
    shown = words(model_of(system, a=UNIT, b=UNIT, c=UNIT))
    assert shown.count("s – t") == shown.count("b, c") == 2
    assert {"a", "b", "c", "s", "t"} <= set(shown)


def ladder(depth):
    kinds = itertools.cycle(["series", "parallel"])
    blocks = {f"b{n}": {next(kinds): [f"c{n}", f"b{n + 1}"]} for n in range(depth)}
    parts = [*(f"c{n}" for n in range(depth)), f"b{depth}"]
    return {"components": dict.fromkeys(parts, UNIT), "blocks": blocks, "system": "b0"}


@pytest.mark.parametrize(
    ("document", "admission"),
    [
        (reference_models.plant(400), "181 more"),
        (reference_models.racks(500), "× 500 in series"),
        (ladder(1200), "a block, not opened here"),
        (reference_models.grid(7), "There is no room to label the links."),
        (reference_models.grid(10), "There is no room to name all 100 nodes."),
        (reference_models.grid(33), "A network too large to draw"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_large_model_fits_a_page_and_says_what_is_left_out(document, admission):
    model = mr.Model.from_dict(document)
    sketch = sketch_of(model)
    assert sketch.width < 660 and sketch.height < 760
    assert admission in words(model)
    for a, b in itertools.combinations(boxes(model), 2):
        assert a[4] <= b[2] or b[4] <= a[2] or a[5] <= b[3] or b[5] <= a[3], (a, b)


def branches():
    """Long branches with no names, more of them than a page holds, and a block outside."""
    rows = [[f"p{row}_{n}" for n in range(9 if row else 70)] for row in range(18)]
    parts = dict.fromkeys([*itertools.chain(*rows), "x", "y"], UNIT)
    system = {"parallel": [{"series": row} for row in rows]}
    return {"components": parts, "blocks": {"aside": {"series": ["x", "y"]}}, "system": system}


@pytest.mark.parametrize("kind", ["blocks", "fault_tree"])
@pytest.mark.parametrize("document", [branches(), ladder(40)], ids=["branches", "ladder"])
def test_every_component_is_drawn_on_some_page(document, kind):
    pages = [laid_out(s) for s in sheets_of(mr.Model.from_dict(document | {"diagram": kind}))]
    shown = [mark.text for page in pages for *_, mark in page.marks() if isinstance(mark, Label)]
    assert len(pages) > 1 and all(page.width < 830 and page.height < 1800 for page in pages)
    assert sorted(text for text in shown if text in document["components"]) == sorted(
        document["components"]
    )
    if kind == "blocks" and "aside" in shown:
        assert {"p0_0 … p0_69", "p0_0 … p0_69, continued", "The system, continued"} <= set(shown)


def test_a_fault_tree_is_opened_from_the_top(reference):
    shown = words(mr.load(reference / "fault-trees" / "chinese.xml"))
    assert {"g1", "g2", "e1", "U = 0.01", styles.SHARED.meaning} <= set(shown)


@pytest.mark.parametrize("size", [(3, 2), (12, 6)])
def test_names_fit_their_boxes_in_axes_of_any_size(size):
    figure = Figure(figsize=size)
    ax = figure.add_subplot()
    assert mr.plot_diagram(model_of("pump", pump=UNIT), ax=ax) is figure
    figure.draw_without_rendering()
    box = max(patch.get_window_extent().width for patch in ax.patches)
    (line,) = (text for text in ax.texts if text.get_text() == "1,000 h / 10 h")
    assert 0.7 * box < line.get_window_extent().width < box


def test_a_block_diagram_names_its_effects_and_its_laws_of_life():
    wheel = {"life": {"weibull": {"shape": 2, "scale": 100}}}
    components = {"wheel": wheel, "seal": {"life": {"fixed": 9}}, "supply": UNIT}
    effects = [{"when_down": "supply", "fails": ["wheel"], "probability": 0.5}]
    system = {"parallel": ["wheel", "seal"]}
    model = mr.Model.from_dict({"components": components, "system": system, "effects": effects})
    assert {"supply fails wheel, with chance 0.5.", "Weibull life", "fixed life"} <= {*words(model)}
