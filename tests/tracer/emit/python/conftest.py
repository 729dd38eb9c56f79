import pytest

from tests.support.pythons import KNOWN


@pytest.fixture(scope="session", params=KNOWN, ids=str)
def python(request):
    """Runs a test once on each interpreter."""
    return request.param


@pytest.fixture(scope="session")
def headers(python):
    """The compiler's flags for them."""
    if not (python.headers / "Python.h").exists():
        pytest.skip("its headers are not installed")
    return ["-I/usr/include", f"-I{python.headers}"]
