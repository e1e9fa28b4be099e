import json
import shlex
import sys

import pytest

from mscso._cli import main


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command line, and returns its JSON, or else all that it printed."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line, status=0):
        returned, printed = main(shlex.split(line)), capsys.readouterr()
        assert returned == status, printed.err
        return json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return run
