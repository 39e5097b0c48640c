from pathlib import Path

import pytest

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party reference files, which the repository may not hold."""
    if not REFERENCE.is_dir():
        pytest.skip("the third-party reference files are not beside the checkout")
    return REFERENCE
