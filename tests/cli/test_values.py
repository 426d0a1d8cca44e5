"""Values that are quoted, or at the very end of their range."""

import json

import pytest

import gpu_em

THREE = "id,x,y\na,0,0\nb,30,0\nc,60,0\n"


def test_quotes_round_a_number_or_a_switch_change_nothing(cli, write):
    write(THREE)
    write("sensitivity_dbm: '-90'\nspreading_factor: '7'\n", "radio.yaml")
    quoted = "alpha: '2.5'\nseed: \"3\"\nsurvive: 'true'\nencoding: '1252'\nradio: radio.yaml\n"
    write(f"{quoted}method: mst\njson: 'true'\n", "site.yaml")
    result = json.loads(cli("solve", "network.csv", "--config", "site.yaml").out)
    assert (result["seed"], result["settings"]["survive"]) == (3, True)
    assert result["total"] == pytest.approx(10**-5 * (2 * 60**2.5 + 30**2.5))


def test_text_that_is_no_number_is_called_text(cli, write):
    write("alpha: '2,5'\n", "site.yaml")
    ran = cli("solve", write(THREE), "--config", "site.yaml")
    assert ran.code == 2 and "line 1 (alpha): alpha must be a number from" in ran.err
    with pytest.raises(gpu_em.InputError, match=r"not the text '2\.5'"):
        gpu_em.read("network.csv", alpha="2.5")


def test_no_distance_of_shadowing_overflows(cli, write):
    """The tests turn the warning of an overflow into an error."""
    write("id,x,y\na,0,0\nb,3e6,0\nc,6e6,0\n")
    flags = "network.csv --reach 0.9 --shadowing-db 6 --method mst --time-limit 1 --shadowing-m"
    ran = cli("solve", *flags.split(), "1e-100")
    assert ran.code == 2 and "shadowing_m must be a number of 1e-20 or more" in ran.err
    assert cli("solve", *flags.split(), "1e-20").code == 0
