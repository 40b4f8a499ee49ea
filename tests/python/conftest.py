import pytest

from tests.support.program import serving


@pytest.fixture(scope="session")
def address():
    with serving("--threads", "2") as address:
        yield address
