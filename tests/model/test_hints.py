"""A key that people guess leads to the right one."""

import pytest

import markovrel as mr
from markovrel.model import hints
from markovrel.model.keys import SECTIONS

UNIT = {"mttf": 100, "mttr": 1}


def complaint(*, unit=None, block=None, top=None):
    document = {
        "components": {"a": UNIT | {"count": 2} | (unit or {})},
        "system": {"parallel": {"of": ["a"], **(block or {})}},
    }
    with pytest.raises(mr.ModelError) as caught:
        mr.Model.from_dict(document | (top or {}))
    return str(caught.value).partition("The keys here")[0]


@pytest.mark.parametrize(
    ("where", "guess", "hint"),
    [
        ("unit", "spares", "stocks: {"),
        ("top", "spares", "stocks: {"),
        ("unit", "weibull", "life: {weibull"),
        ("unit", "Logistic delay", 'Did you mean "delay"'),
        ("top", "logistic_delay", "component's delay"),
        ("block", "switchover", 'Did you mean "switch_time"'),
        ("unit", "switchover", "switch_time: "),
        ("unit", "coverage", "{parallel: {of: [a, b], coverage"),
        ("unit", "coverage", "is detected"),
        ("block", "description", "beside its kind"),
    ],
)
def test_a_guess_gets_a_hint(where, guess, hint):
    assert hint in complaint(**{where: {guess: 1}})


def test_every_key_that_a_hint_offers_exists():
    assert set(hints.RENAMED.values()) <= set().union(*SECTIONS.values())


def test_a_link_named_from_its_other_end_leads_to_that_link():
    links = {"components": {"Harbour-Quarry": UNIT, "Quarry-Arbour": UNIT}}
    assert 'Did you mean "Harbour-Quarry"' in complaint(top=links | {"system": "Quarry-Harbour"})
