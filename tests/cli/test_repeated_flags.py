"""A flag that is given twice loses no value."""

import pytest
import typer

from gpu_em.cli.app import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", COMMANDS)
def test_two_values_for_a_flag_that_takes_one_are_refused(cli, command):
    options = [each for each in COMMANDS[command].params if each.param_type_name == "option"]
    for flag in (each.opts[0] for each in options if not (each.is_flag or each.multiple)):
        ran = cli(command, flag, "1", f"{flag}=2")
        assert ran.code == 2 and f"{flag} takes one value, but is given '1' and '2'" in ran.err
    assert cli(command, "--help").code == 0


def test_a_switch_and_its_opposite_are_refused(cli):
    ran = cli("solve", "site.csv", "--scaling", "--no-scaling")
    assert ran.code == 2 and "--scaling and --no-scaling contradict" in ran.err


def test_a_repeat_that_loses_nothing_is_taken(cli, write):
    write("id,x,y\na,0,0\nb,1,0\nc,2,0\n")
    flags = "--method mst --method mst --survive --survive --gateway a --gateway c --json"
    ran = cli("solve", "network.csv", *flags.split())
    assert ran.code == 0 and '"gateway": ["a", "c"]' in ran.out
