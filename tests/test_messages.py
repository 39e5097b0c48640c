"""Errors and warnings share the style that `markovrel.errors` sets out."""

import ast
import re
from pathlib import Path

import pytest

import markovrel as mr
from markovrel.errors import option, using_flags
from tests.support.cli import EXAMPLES, run

ROOT = Path(mr.__file__).parent
REASON = re.compile(r"(Undefined|Limit|TooLarge|NoRoute|TooManyStates|Unreachable)Error|Caveat")
REFUSAL = re.compile(
    r"(Model|Placed)Error|(.+\.)?error|warn_caller|(common\.)?warn|warnings\.append"
)
# Here a reason may be a clause, which the caller builds into its own sentence or drops.
CLAUSES = {
    "analysis/allocate/search.py",
    "analysis/explain/importance_chains.py",
    "analysis/sweep/batch.py",
    "field/lives/fitting.py",
    "field/lives/likelihood.py",
    "field/lives/turnbull.py",
    "solvers/transients/stepping.py",
}
# These serve the command line alone.
FOR_COMMANDS = (
    "cli/",
    "plans/required.py",
    "report/html/",
    "files/examples.py",
    "measures/summary.py",
    "report/plots/field.py",
)


def text_of(node):
    """Return a literal text, with ``{}`` for what is put into it."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(part) or "{}" for part in node.values)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return (text_of(node.left) or "{}") + (text_of(node.right) or "{}")
    return None


def messages():
    """Yield the file, the node, the text, and whether it is a reason."""
    for path in sorted(ROOT.rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = ast.unparse(call.func) if isinstance(call, ast.Call) else ""
            if REASON.fullmatch(name) or REFUSAL.fullmatch(name):
                for node in call.args:
                    if (text := text_of(node) or "").count(" ") >= 3:
                        file = path.relative_to(ROOT).as_posix()
                        yield file, node, text, bool(REASON.fullmatch(name))


def faults(file, text, is_reason):
    if file in CLAUSES and not text.endswith("."):
        return
    if not re.search(r"(\.|\?|\{\})$", text):
        yield "end with a full stop"
    if is_reason and re.match(r"[a-z]+[ ,]", text):
        yield "begin with a capital"
    if not is_reason and re.match(r"[A-Z][a-z]*[ ,]", text):
        yield "begin in lower case"
    if re.search(r"(?<![\w}])'(\{\}|\w+)'", text):
        yield "quote names in double quotes"
    if re.search(r"(?<!\S)--[a-z]", text) and not file.startswith(FOR_COMMANDS):
        yield "name the flag through option()"


def test_every_message_keeps_the_style():
    found = list(messages())
    wrong = [
        f"{file}:{node.lineno}: {fault}: {text[:50]}"
        for file, node, text, is_reason in found
        for fault in faults(file, text, is_reason)
    ]
    assert len(found) > 900 and not wrong, "\n".join(wrong)


def test_an_option_is_spelled_for_its_reader():
    assert (option("start"), option("decimal", "comma")) == (
        "the argument start",
        'decimal="comma"',
    )
    with using_flags({"--start", "--decimal"}):
        assert (option("start"), option("decimal", "comma")) == ("--start", "--decimal comma")


def test_a_keyword_becomes_a_flag_only_where_the_command_has_it():
    error = mr.LimitError('"max_states" or a.max_states: raise max_states or set max_failures.')
    with using_flags({"--max-states"}):
        assert str(error) == '"max_states" or a.max_states: raise --max-states or set max_failures.'
    assert "--" not in str(error)


def test_a_limit_names_what_its_reader_can_raise():
    path = EXAMPLES / "control_centre.yaml"
    with pytest.raises(mr.LimitError, match="Raise max_states"):
        mr.state_graph(mr.load(path), max_states=2)
    assert "Raise --max-states" in run("graph", path, "--max-states", 2).words


def test_advice_on_a_table_can_be_followed_in_python_and_on_the_command_line(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("week,age,event\n10,3,1\n20,4,0\n")
    with pytest.raises(mr.ModelError, match=re.escape('columns={"time": "week"}')):
        mr.field.read_life_data(path)
    assert mr.field.read_life_data(path, columns={"time": "week"}, ignore=["age"])
    assert '--column time="week"' in run("fit", path).err
