import functools

import pytest

from tests.hazards.harness import PROGRAMS, without_our_lines
from tests.support import run

# Untraced runs are the same for every mode.
untraced = functools.cache(lambda *command: run(*command, check=False))


@pytest.fixture
def program(compiled):
    """program("stacks.c", *FLAGS): one of programs/, built."""
    return lambda source, *flags, **options: compiled(PROGRAMS / source, *flags, **options)


@pytest.fixture
def unharmed(traced, mode):
    """unharmed(*COMMAND): traces it, and checks that it succeeds and says what it does untraced."""

    def compare(*command):
        expected = untraced(*command)
        assert expected.returncode == 0, expected.stderr
        result = traced(*command, mode=mode)
        assert result.stdout == expected.stdout
        assert without_our_lines(result.stderr) == expected.stderr.splitlines()
        assert "untraced" not in result.stderr and "not recorded" not in result.stderr
        return result

    return compare
