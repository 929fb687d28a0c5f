from types import SimpleNamespace

import pytest

from onestep.cli import main


@pytest.fixture
def onestep_command(capsys):
    """Runs the command line in this process, and returns its exit code and output."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=out, err=err)

    return run
