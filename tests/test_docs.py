"""Runs the examples of the README and the manual, a page at a time, in a folder that holds examples/.

- `python` blocks share one namespace.
- In `sh` blocks, each `ucgp ...` or `./run solve ...` line must exit 0, or as its `# exits N` says.
- A `toml` block with `variables` must load. If its first line is `# NAME.toml`, it is saved under that name.
- Each line of a `text output` block must have been printed by the block before it.
"""

import re
import shlex
import shutil
import tomllib
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

import ucgp
from ucgp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXTRAS = {
    "numba",
    "pyomo",
    "cvxpy",
    "dask",
    "distributed",
    "gpkit",
    "matplotlib",
    "openpyxl",
    "pandas",
    "pint",
    "pyarrow",
}
FENCE = re.compile(r"^( *)```(?P<kind>[^\n]*)\n(?P<text>.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:\$ )?(?:ucgp|python -m ucgp|\./run(?! (?:test|bench|lint|python)\b)) (.*)")


class Block(NamedTuple):
    kind: str
    text: str
    line: int


def blocks(text: str) -> Iterator[Block]:
    for found in FENCE.finditer(text):
        yield Block(found["kind"].strip(), dedent(found["text"]), text.count("\n", 0, found.start("text")))


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        if command := COMMAND.fullmatch(line.strip()):
            words = takewhile(lambda word: word not in ("|", ">"), shlex.split(command[1], comments=True))
            stated = re.search(r"#.*\bexits (\d+)", line)
            assert main(list(words)) == (int(stated[1]) if stated else 0), line


def load_model(text):
    if not re.search(r"^variables\b", text, re.MULTILINE):
        tomllib.loads(text)
        return
    named = re.match(r"# ([\w-]+\.toml)\b", text)
    path = Path(named[1] if named else "examples/from-the-manual.toml")
    path.write_text(text, "utf-8")
    ucgp.load(path)


def run_page(page, capsys):
    namespace = {"__name__": "__main__"}
    for kind, text, line in blocks(page.read_text("utf-8")):
        printed = [each.split() for each in capsys.readouterr().out.splitlines()]
        if kind == "python":
            exec(compile("\n" * line + text, str(page), "exec"), namespace)
        elif kind in ("sh", "bash", "shell", "console"):
            run_commands(text)
        elif kind == "toml":
            load_model(text)
        elif kind == "text output":
            for shown in text.splitlines():
                assert shown.split() in [*printed, [], ["..."]], f"{page.name}:{line}: not printed: {shown}"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, scratch, capsys):
    try:
        run_page(page, capsys)
    except ImportError as error:
        missing = error.name or getattr(error.__cause__, "name", None)  # ucgp's own error names the extra
        if missing not in EXTRAS:
            raise
        pytest.skip(f"the rest of the page needs {missing}")


@pytest.mark.parametrize(
    ("kind", "text", "fault"),
    [
        ("python", "1/0", ZeroDivisionError),
        ("sh", "./run solve examples/none.toml", AssertionError),
        ("sh", "ucgp solve examples/box.toml  # exits 1", AssertionError),
        ("toml", 'variables = ["x"]\nminimize = "y"', ucgp.ModelError),
        ("text output", "never printed", AssertionError),
    ],
)
def test_a_wrong_example_is_caught(scratch, capsys, kind, text, fault):
    (scratch / "page.md").write_text(f"# Page\n\n```{kind}\n{text}\n```\n")
    with pytest.raises(fault):
        run_page(scratch / "page.md", capsys)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*\.md|)#([^)\s]+)\)", page.read_text("utf-8")):
        text = FENCE.sub("", (page.parent / (target or page.name)).read_text("utf-8"))
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], target
