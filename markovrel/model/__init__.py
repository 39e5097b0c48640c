"""Immutable, validated descriptions of systems."""

from markovrel.model.builders import (
    CommonCause,
    Component,
    Crews,
    k_of_n,
    network,
    parallel,
    series,
    standby,
)
from markovrel.model.description import Model

__all__ = [
    "CommonCause",
    "Component",
    "Crews",
    "Model",
    "k_of_n",
    "network",
    "parallel",
    "series",
    "standby",
]
