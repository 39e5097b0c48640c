import json

import pytest


@pytest.fixture
def saved(tmp_path):
    """Write a description to a model file, and return its path."""

    def save(description):
        path = tmp_path / "model.json"
        path.write_text(json.dumps(description))
        return path

    return save
