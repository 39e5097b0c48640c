"""The resolved form of a model, which is all that the engine sees.

Parameters are evaluated, counts and subsystems expanded, names replaced by indices, and
everything validated. Times are in hours and rates per hour.
"""

from markovrel.system.core import Subject, System, WrittenChain
from markovrel.system.parts import Inspection, Part
from markovrel.system.rule import Rule
from markovrel.system.structure import Gate, Net, Structure

__all__ = [
    "Gate",
    "Inspection",
    "Net",
    "Part",
    "Rule",
    "Structure",
    "Subject",
    "System",
    "WrittenChain",
]
