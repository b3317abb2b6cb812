import json

import pytest
from click.testing import CliRunner

from canondb.cli import cli


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder, check its exit status, and parse any JSON Lines."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(cli, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.stderr
        if "--json" in arguments:
            result.lines = list(map(json.loads, result.stdout.splitlines()))
        return result

    return invoke
