from pathlib import Path

import pytest

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party reference files, which the repository may not hold."""
    if not REFERENCE.is_dir():
        pytest.skip("the third-party reference files are not beside the checkout")
    return REFERENCE


@pytest.fixture(autouse=True)
def _without_the_last_route(request, monkeypatch):
    """A simulation would cover for a route that wrongly gives up, so a test must ask for it."""
    if not request.node.get_closest_marker("simulates"):
        monkeypatch.setattr("markovrel.routes.choice._LAST_ROUTES", ())


@pytest.fixture
def few_batches(monkeypatch):
    """Let a simulation stop as soon as it meets its aim."""
    monkeypatch.setattr("markovrel.routes.rare_events.experiments._ENOUGH_BATCHES", 1)
