"""`--help` and `--version`."""
import re

import pytest
from bfm.commands import COMMANDS

from tests.support import bfm

OWN_VERBS = ["run", "mark", "pause", "resume", "scan", "symbolize"]


def test_the_help_lists_every_verb_with_an_example():
    listing, examples = bfm("--help").stdout.split("examples:")
    verbs = {*OWN_VERBS, *COMMANDS}
    assert set(re.findall(r"(?m)^  ([a-z]+)  ", listing)) == verbs
    assert set(re.findall(r"(?m)^  bfm (\w+)", examples)) == verbs


@pytest.mark.parametrize("verb", [*OWN_VERBS, "peak"])
def test_a_verb_has_help_with_examples(verb):
    text = bfm(verb, "--help").stdout
    assert text.startswith(f"usage: bfm {verb}") and "examples:" in text
    assert bfm("help", verb).stdout == text


def test_the_version_is_the_analysers():
    assert bfm("--version").stdout == bfm("summary", "--version").stdout


def test_no_verb_is_bad_usage():
    result = bfm(check=False)
    assert (result.returncode, result.stdout) == (2, "") and "usage: bfm" in result.stderr
