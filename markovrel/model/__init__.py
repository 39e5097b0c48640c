"""Immutable, validated descriptions of systems."""

from markovrel.model.builders import (
    CommonCause,
    Component,
    Crews,
    Effect,
    Stock,
    in_order,
    k_of_n,
    network,
    not_,
    parallel,
    series,
    standby,
    xor,
)
from markovrel.model.description import Model
from markovrel.model.references import Source

__all__ = [
    "CommonCause",
    "Component",
    "Crews",
    "Effect",
    "Model",
    "Stock",
    "in_order",
    "k_of_n",
    "network",
    "not_",
    "parallel",
    "series",
    "standby",
    "xor",
]


def _folder() -> Source:
    """Return a reader of the parts lists and topologies in the current folder."""
    from markovrel.files.models.loading import Folder

    return Folder()
