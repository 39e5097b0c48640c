"""JSON that every parser accepts: no NaN or Infinity, and nothing outside ASCII."""

import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any


def dumps(document: Any) -> str:
    """Return ``document`` as JSON text. Arrays become lists, and non-finite numbers ``null``."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
