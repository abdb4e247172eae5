import shlex

import pytest

from videoscan.cli.commands import COMMANDS, parser_for


def test_the_bare_command_prints_its_help(cli):
    run = cli()
    assert (run.code, run.err) == (0, "")
    assert all(f"\n    {name} " in run.out for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_begins_with_an_example_that_parses_and_then_the_common_options(name, capsys):
    with pytest.raises(SystemExit):
        parser_for(name).parse_args([name, "--help"])
    text = capsys.readouterr().out
    _, program, *arguments = shlex.split(text.splitlines()[0])
    assert (program, parser_for(name).parse_args(arguments).command) == ("videoscan", name)
    assert "\n  -" not in text.partition("common options:")[0]
