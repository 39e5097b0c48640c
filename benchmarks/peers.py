"""The same work in Storm, Graphillion and RePyability, which the extra ``bench`` installs."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tests.support import reference_models

Work = Callable[[], list[float]]


def storm(formula: str, setting: str) -> Work:
    """Check one formula on ``pairs(20)``, in the ``default`` or a ``bare`` environment."""
    import stormpy

    text = _prism_model(reference_models.pairs(20))

    def work() -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pairs.sm")
            path.write_text(text)
            program = stormpy.parse_prism_program(path, prism_compatibility=True)
        # Given the formula, Storm leaves out the states that cannot matter to it.
        properties = stormpy.parse_properties(formula, program)
        model = stormpy.build_model(program, properties)
        environment = stormpy.Environment() if setting == "bare" else None
        result = stormpy.model_checking(
            model, properties[0], only_initial_states=True, environment=environment
        )
        return [result.get_value(model.initial_states[0])]

    return work


def _prism_model(description: dict[str, Any]) -> str:
    """Write pairs in series with one pool of priority crews; a variable is 1 while failed."""
    parts, crews = description["components"], description["repair"][0]["crews"]
    names = list(parts)
    lines = ["ctmc", "module plant", *(f"{name} : [0..1] init 0;" for name in names)]
    for place, (name, part) in enumerate(parts.items()):
        served = f" & {' + '.join(names[:place])} < {crews}" if place >= crews else ""
        lines.append(f"[] {name} = 0 -> {part['failure_rate']!r} : ({name}' = 1);")
        lines.append(f"[] {name} = 1{served} -> 1 / {part['mttr']} : ({name}' = 0);")
    lost = (" + ".join(pair["parallel"]) + " = 2" for pair in description["system"]["series"])
    return "\n".join([*lines, "endmodule", f'label "down" = {" | ".join(lost)};'])


def graphillion(side: int, all_nodes: bool, traversal: str) -> Work:
    """Find the availability of a square grid whose links are given row by row."""
    from graphillion import GraphSet, Universe

    network = reference_models.grid(side, all_nodes=all_nodes)["system"]["network"]
    links = [(a, b) for a, b, _ in network["links"]]
    terminals = sorted({n for link in links for n in link}) if all_nodes else network["terminals"]

    def work() -> list[float]:
        Universe.set_universe(links, traversal=traversal)
        return [GraphSet.reliability(dict.fromkeys(links, 0.9), terminals)]

    return work


def repyability(components: int, setting: str) -> Work:
    """Find U and f of ``plant`` with independent repair, by ``paths`` or by ``cuts``."""
    from repyability import RepairableRBD
    from surpyval import Exponential

    description = reference_models.plant(components, crews=None)
    stages = [["in"], *(pair["parallel"] for pair in description["system"]["series"]), ["out"]]
    edges = [(a, b) for at, stage in enumerate(stages[1:]) for a in stages[at] for b in stage]

    def work() -> list[float]:
        parts = {
            name: {
                "reliability": Exponential.from_params([part["failure_rate"]]),
                "repairability": Exponential.from_params([1 / part["mttr"]]),
            }
            for name, part in description["components"].items()
        }
        diagram = RepairableRBD(edges, parts)
        return [diagram.mean_unavailability(method=setting[0]), diagram.system_failure_frequency()]

    return work
