"""``markovrel example``: lists the examples, and writes one out."""

from pathlib import Path
from typing import Annotated

import typer

from markovrel.cli.common import JsonOption, check_output, emit_json, show
from markovrel.errors import ModelError


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to write out.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="PATH", help="The file or folder to write to."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
    schema: Annotated[
        bool, typer.Option("--schema", help="Write the model file's JSON Schema, for editors.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List the examples, or write one out to start from."""
    from markovrel.files.examples import Example, find_example, write_example

    if schema and name is not None:
        raise ModelError("give either an example's name or --schema, not both.")
    if name is None and not schema:
        if output is not None:
            raise ModelError('-o needs an example to write. "markovrel example" lists them.')
        _list(as_json)
        return
    if name is None:
        from markovrel.files.models.loading import SCHEMA

        example = Example(SCHEMA.name, "The JSON Schema of the model file.", SCHEMA)
    else:
        example = find_example(name)
    target = output or Path()
    if target.is_dir():
        target /= example.path.name
    check_output(target)
    written = write_example(example, target, overwrite=force)
    if as_json:
        emit_json({"name": example.name, "description": example.description, "files": written})
    else:
        show(*(f"Wrote {path}" for path in written))


def _list(as_json: bool) -> None:
    from markovrel.files.examples import list_examples
    from markovrel.report.formatting import table

    examples = list_examples()
    if as_json:
        emit_json({"examples": [{"name": e.name, "description": e.description} for e in examples]})
    else:
        rows = [(example.name, example.description or "Data.") for example in examples]
        show(table(["Example", "What it shows"], rows), "", "Write one out: markovrel example NAME")
