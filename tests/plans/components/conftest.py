import pytest

import markovrel as mr
from markovrel import plans
from tests.support.cli import EXAMPLES


@pytest.fixture(scope="session")
def demo_plan():
    return plans.from_model(mr.load(EXAMPLES / "control_centre.yaml"), kind="components")
