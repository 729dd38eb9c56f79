"""Fixtures for every test. Plain helpers are in tests.support."""
import itertools
import os
from pathlib import Path

import pytest

from tests import support
from tests.support.build import compile_once


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """compiled(SOURCE, *FLAGS, name=None): a C or C++ program, built once in a session.

    A relative SOURCE starts at the repository's root.
    """
    base = tmp_path_factory.getbasetemp()
    cache = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "compiled"

    def build(source, *flags, name=None):
        return compile_once(cache, support.ROOT / Path(source), *flags, name=name)

    return build


@pytest.fixture(params=support.MODES)
def mode(request):
    """Runs a test once in each mode."""
    return request.param


@pytest.fixture
def traced(tmp_path):
    """traced(*COMMAND, mode="page", flags=(), ...): support.trace into a new directory."""
    directories = (tmp_path / f"traces-{number}" for number in itertools.count())
    return lambda *command, **options: support.trace(next(directories), *command, **options)
