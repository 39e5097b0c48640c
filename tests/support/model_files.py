"""Model files for the tests of the reader."""

import markovrel as mr

#: Every kind of block and dependence, with parameters in many places.
STATION = """\
format: 1
name: Pumping station
parameters: {call_out: 8 h, pumps: 3, shared: 5%}
components:
  pump:  {mttf: 4000 h, mttr: call_out + 4 h, count: pumps}
  valve: {failure_rate: 2500 FIT, mttr: call_out}
  mains: {availability: 99.9%, mttr: 2 h}
  diesel: {mttf: 500 h, mttr: 1 d}
  trip: {mtbf: 20 y, repair_rate: 0.5, proof_test: 1 y, detected: 90%}
  fibre: {unavailability: 1e-4}
subsystems:
  rack:
    count: 2
    components:
      psu: {mttf: 5e4, mttr: 1.5 h, count: 2}
    system: {parallel: [psu]}
    repair: [{crews: 1, discipline: shared}]
blocks:
  power: {standby: {of: [mains, diesel], start_failure: 0.02}}
  line:
    network:
      links: [[a, b, fibre], [b, c], [a, c, rack.1]]
      terminals: [a, c]
system:
  series: [power, valve, {k_of_n: {k: 2, of: [pump]}}, trip, line, rack]
repair:
  - {crews: 1, serves: [pump, valve]}
common_cause:
  - {of: [pump], beta: shared}
test_plan: {ratio: 3, alpha: 0.1, beta: 0.1}
"""

CHAIN = """\
parameters: {lam: 1e-3 /h, mu: 0.1 /h}
chain:
  initial: both
  down: [none]
  transitions: [[both, one, 2 * lam], [one, both, mu], [one, none, lam], [none, one, mu]]
"""


def load_text(folder, text, name="plant.yaml", **options):
    """Write text or bytes to a file in ``folder``, and load it."""
    path = folder / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return mr.load(path, **options)


def model_of(system, names="abc", **sections):
    """A model over alike components with one-letter names, unless ``components`` is given."""
    components = {name: {"mttf": 1000, "mttr": 10} for name in names}
    return mr.Model.from_dict({"components": components, "system": system, **sections})


def part_names(model, indices=None):
    parts = model._resolved.parts
    return [parts[i].name for i in (range(len(parts)) if indices is None else indices)]


def is_up(model, failed):
    """Evaluate the resolved structure, with the parts of these names down."""
    system = model._resolved
    assert set(failed) <= set(part_names(model))
    up = [part.name not in failed for part in system.parts]
    for block in system.structure.blocks:
        if hasattr(block, "k"):
            up.append(sum(up[node] for node in block.inputs) >= block.k)
            continue
        alive = {v for v, node in enumerate(block.vertices) if node is None or up[node]}
        arcs = [(a, b) for a, b, node in block.links if node is None or up[node]]
        arcs += [] if block.directed else [(b, a) for a, b in arcs]
        reached = {block.terminals[0]} & alive
        for _ in block.vertices:
            reached |= {b for a, b in arcs if a in reached and b in alive}
        up.append(reached >= set(block.terminals))
    return up[system.structure.top]
