"""What the reader of any result must know about a model's hidden failures."""

from collections.abc import Sequence

from markovrel.states.structural_checks import is_never_restored
from markovrel.system import Part, System

_MOST_NAMES = 3

TIME_AVERAGES = (
    "Hidden failures count as downtime, and the long-run measures are time averages over the "
    "cycle of tests."
)


def has_proof_tests(subject: object) -> bool:
    """Whether ``subject`` is a system in which some failures may be hidden."""
    return isinstance(subject, System) and subject.has_proof_tests


def hidden_failure_notes(subject: object, meaning: str) -> tuple[str, ...]:
    """If there are proof tests, return what they mean for a result, and the `lasting_faults`."""
    if not has_proof_tests(subject):
        return ()
    return (f"The model has proof tests. {meaning}", *lasting_faults(subject))


def lasting_faults(subject: object) -> tuple[str, ...]:
    """Name the proof-tested parts whose faults accumulate, which is seldom intended."""
    parts = subject.parts if isinstance(subject, System) else ()
    lasting = [part for part in parts if part.inspection and is_never_restored(part)]
    notes = []
    if unrepaired := [part for part in lasting if not part.repair_rate]:
        notes.append(
            f"Never repaired, even after a test finds the fault: {names_of(unrepaired)}. "
            "A proof_test only reveals a fault; give an mttr too, however short, to put it right."
        )
    if unfound := [part for part in lasting if part.repair_rate]:
        notes.append(
            f"The faults that the tests miss are never found in {names_of(unfound)}, so they pile "
            "up. Give an overhaul, or ask about a limited time."
        )
    return tuple(notes)


def names_of(parts: Sequence[Part]) -> str:
    """List the first few parts."""
    others = len(parts) - _MOST_NAMES
    names = ", ".join(f'"{part.name}"' for part in parts[:_MOST_NAMES])
    return f"{names} and {others:,} more" if others > 0 else names
