"""The examples in the manual and in the docstrings give what they show."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import markovrel as mr
from markovrel.files.examples import list_examples
from tests.support.cli import EXAMPLES, Result, run

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
FENCE = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def save(text):
    """A first line such as ``# pair.yaml`` names the file, for later commands."""
    named = re.match(r"# (\w+\.\w+)\b", text)
    path = Path(named[1] if named else "unnamed.yaml")
    path.write_text(text, encoding="utf-8")
    return path


def check_commands(text):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        program, *arguments = shlex.split(command.replace("\\\n", " "))
        assert program == "markovrel", command
        result = run(*arguments)
        assert result.code in (0, 1, 2, 3), (command, result.code, result.err)
        assert result.code != 2 or shown.startswith("error"), (command, result.err)
        wanted, orders = ruled(shown) or "...", (result.out + result.err, result.err + result.out)
        check = doctest.OutputChecker().check_output
        found = any(check(wanted, ruled(got), FLAGS) for got in (result.out, *orders))
        assert found, f"$ {command}\n{result.out}{result.err}"


def ruled(output):
    """Shorten the rules of tables, and let ``...`` stand for nothing as well."""
    text = re.sub("─+", "─", output.strip())
    return re.sub(r"\.?\s*\.\.\.(?!\.)\s*", "...", text)


def check_python(text, page, names):
    test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    report = []
    results = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert results.attempted and not results.failed, "".join(report)
    return test.globs


@pytest.mark.simulates
@each_page
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    """Each page starts in an empty folder, as it does for a user who has only the package."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if language == "yaml":
            assert mr.load(save(text))._resolved
        elif language == "text":
            save(text)
        elif language == "console":
            check_commands(text)
        elif language == "pycon":
            names = check_python(text, page, names)


def test_no_page_overwrites_the_model_of_another():
    """A reader may follow every page in one folder."""
    owners = {example.path.name: "the examples" for example in list_examples()}
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for name in re.findall(r'(?:^# | -o |save\(.*")(\w+\.yaml)', text, re.MULTILINE):
            assert owners.setdefault(name, page.name) == page.name, name


def test_a_fault_fails_an_example_whatever_it_shows(monkeypatch):
    monkeypatch.setitem(globals(), "run", lambda *_: Result(70, "", "error: a fault"))
    with pytest.raises(AssertionError, match="70"):
        check_commands("$ markovrel solve model.yaml\n...\n")


@each_page
def test_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert ROOT / "docs" in path.resolve().parents, f"{target} is not on the site"
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    paths = {page.relative_to(ROOT).as_posix() for page in PAGES[1:]} - {"docs/index.md"}
    assert [path for path in paths if f"({path})" not in readme] == []


def test_the_examples_in_docstrings():
    names = [module.name for module in pkgutil.walk_packages(mr.__path__, "markovrel.")]
    modules = [mr, *(importlib.import_module(n) for n in names if not n.endswith("__main__"))]
    results = [doctest.testmod(module, optionflags=FLAGS) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 20
