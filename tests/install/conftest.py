import pytest

from tests.install.trees import make


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """An installation that has been moved since. Tests leave it as it is."""
    home = tmp_path_factory.mktemp("installed")
    make("install", f"PREFIX={home}/first place")
    return (home / "first place").rename(home / "moved")
