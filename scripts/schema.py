"""Write the model file's JSON Schema from the declared keys: ``python -m scripts.schema``."""

import json
from typing import Any

from markovrel.files.models.loading import SCHEMA
from markovrel.model.keys import SECTIONS, Key, Section


def _property(key: Key) -> dict[str, Any]:
    # Draft 7 ignores whatever stands beside a reference.
    kind = {"allOf": [key.kind.schema]} if "$ref" in key.kind.schema else key.kind.schema
    default = {} if key.default is None else {"default": key.default}
    return {"description": key.meaning, **kind, **default}


def _definition(section: Section) -> dict[str, Any]:
    required = {"required": section.required} if section.required else {}
    properties = {name: _property(key) for name, key in section.items()}
    shape = {"type": "object", "additionalProperties": False, **required, **section.rules}
    return {**shape, "properties": properties}


def _written(value: Any, indent: str = "") -> str:
    """Give each key of the model a line of its own, so that changes are easy to read."""
    if not isinstance(value, dict) or (indent and isinstance(value.get("description"), str)):
        return json.dumps(value, ensure_ascii=False)
    lines = (f'{indent}  "{key}": {_written(item, indent + "  ")}' for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def schema_text() -> str:
    """Return what the stored file should hold."""
    definitions = {name: _definition(SECTIONS[name]) for name in sorted(SECTIONS)}
    heading = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "markovrel model",
        "description": "A repairable system: components and a diagram, or a hand-written chain.",
    }
    return _written({**heading, **definitions.pop("model"), "definitions": definitions}) + "\n"


if __name__ == "__main__":
    SCHEMA.write_text(schema_text(), encoding="utf-8")
