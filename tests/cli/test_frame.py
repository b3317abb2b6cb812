"""What all commands share: help, the manual, exit statuses and the terminal."""

import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import click
import pytest

from canondb.cli import COMMANDS, cli
from tests.ingest.faults import COMMAND, Faults, chains, start, write_smiles

MANUAL = Path(__file__).parents[2] / "docs" / "commands.md"


def command_named(name):
    return cli.get_command(click.Context(cli), name)


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))


def flags_of(command):
    names = (name for param in command.params for name in (*param.opts, *param.secondary_opts))
    return {name for name in names if name.startswith("--")}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_manual_has_every_command_with_exactly_its_flags(name):
    """A section documents flags in its table, or links to the section of a shared group."""
    _, *parts = re.split(r"^##+ (.+)\n", MANUAL.read_text(), flags=re.MULTILINE)
    sections = {
        title.lower().replace(" ", "-"): text
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }
    shared = re.findall(r"\]\(#([\w-]+-options)\)", sections[name])
    text = "".join(sections[title] for title in (name, *shared))
    first_cells = re.findall(r"^\| (.+?) \|", text, flags=re.MULTILINE)
    assert flags_in(" ".join(first_cells)) == flags_of(command_named(name))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses(run, name):
    examples = re.findall(rf"^ +canondb {name} (.*)", run(name, "--help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        command_named(name).make_context(name, shlex.split(example, comments=True))


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from canondb.cli import COMMANDS, cli\n"
        "for words in [[], *([name] for name in COMMANDS)]:\n"
        "    cli([*words, '--help'], standalone_mode=False)\n"
        "heavy = {'numpy', 'rdkit', 'sqlalchemy', 'rich', 'fastapi'} & sys.modules.keys()\n"
        "sys.exit(' '.join(heavy) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_overview_names_every_command_and_flag(run):
    done = subprocess.run([*COMMAND, "--help"], capture_output=True, text=True, check=True)
    assert done.stdout == run("--help").stdout
    assert flags_in(done.stdout) == flags_of(cli) | {"--help"}
    assert re.findall(r"^  ([a-z]+)  ", done.stdout, re.MULTILINE) == list(COMMANDS)


def test_a_mistyped_command_gets_a_suggestion(run):
    assert "Did you mean 'ingest'?" in run("injest", status=2).stderr


@pytest.mark.parametrize("before", [[], ["ingest", "x.db"], ["stats", "x.db"]])
def test_a_url_in_the_wrong_place_does_not_show_its_password(run, before):
    said = run(*before, "postgresql://ada:hunter2@/lab", status=2).output
    assert "ada:***@" in said and "hunter2" not in said


def test_a_closed_pipe_ends_a_command_quietly(tmp_path):
    (tmp_path / "many.g6").write_text("Dhc\n" * 20_000)
    with start("key", "--file", tmp_path / "many.g6", "--workers", "1") as process:
        assert process.stdout.readline().startswith("cdb")
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 141


def test_a_terminal_gets_a_bar_and_rdkit_only_speaks_when_asked(tmp_path, monkeypatch):
    Faults(tmp_path / "faults", monkeypatch).slow_down(0.01)
    path = write_smiles(tmp_path / "[bold]in.smi", ["C1CC", *chains(330)])

    def on_terminal(*arguments):
        near, far = pty.openpty()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
        command = [*COMMAND, *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=far, env=environment) as run:
            os.close(far)
            shown = b""
            with open(near, "rb", buffering=0) as terminal, suppress(OSError):
                while chunk := terminal.read(4096):
                    shown += chunk
            return run.stdout.read().decode(), shown.decode()

    out, shown = on_terminal("ingest", tmp_path / "x.db", path, "--workers", "1")
    assert re.fullmatch(r"Read 331 records in .*: 330 new, 0 duplicates, 1 rejected\.\n", out)
    assert re.search(r"\[bold\]in\.smi .*%.* records  [\d.]+/s  .* left", shown)
    assert "Parse Error" not in shown
    assert "Parse Error" not in on_terminal("key", "C1CC")[1]
    assert "Parse Error" in on_terminal("-v", "key", "C1CC")[1]
