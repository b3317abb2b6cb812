"""The manual's examples, and those in docstrings, are run."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import canondb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def check_commands(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, expected in COMMAND.findall(block):
        done = subprocess.run(
            command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        report = f"$ {command}\n{done.stdout}{done.stderr}"
        assert done.returncode in (0, 1), report
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), report


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    """A page's examples run in order, in one folder, and share their variables."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, variables = page.read_text(encoding="utf-8"), {}
    for match in BLOCK.finditer(text):
        if match[1] == "console":
            check_commands(match[2])
            continue
        line = text.count("\n", 0, match.start(2))
        test = doctest.DocTestParser().get_doctest(match[2], variables, page.name, str(page), line)
        assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
        variables = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_docstring_examples():
    attempted = 0
    for module in pkgutil.walk_packages(canondb.__path__, "canondb."):
        if "._" not in module.name and ".migrations" not in module.name:
            result = doctest.testmod(importlib.import_module(module.name), optionflags=FLAGS)
            assert not result.failed, module.name
            attempted += result.attempted
    assert attempted > 10
