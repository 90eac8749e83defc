"""Commands called in this process, which spares a start-up for each."""

from typer.testing import CliRunner

from csanalyzer.cli.main import application


def invoke(*arguments, status=0, stdin=None):
    words = [str(argument) for argument in arguments]
    result = CliRunner().invoke(application(words), words, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result
