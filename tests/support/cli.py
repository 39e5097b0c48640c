"""Runs the command line inside the test process: ``run("solve", path, "--json").json``."""

import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from markovrel.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@dataclass(frozen=True)
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output, which must be strict JSON and nothing else."""
        assert self.out, self.err
        return json.loads(self.out, parse_constant=_refuse)

    @property
    def words(self):
        """Standard output on one line, so that a phrase is found wherever it was wrapped."""
        return " ".join(self.out.split())


def run(*arguments):
    """Run ``markovrel`` with these arguments. An unexpected exception reaches the test."""
    out, err = io.StringIO(), io.StringIO()
    environment = {"MARKOVREL_DEBUG": "1", "COLUMNS": "160", "NO_COLOR": "1"}
    with mock.patch.dict(os.environ, environment), redirect_stdout(out), redirect_stderr(err):
        os.environ.pop("FORCE_COLOR", None)
        code = main([str(argument) for argument in arguments])
    return Result(code, out.getvalue(), err.getvalue())
