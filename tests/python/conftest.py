import grpc
import pytest

from tests.support.program import serving
from tests.support.service import Stub


@pytest.fixture(scope="session")
def address():
    with serving("--threads", "2") as address:
        yield address


@pytest.fixture
def channel(address):
    with grpc.insecure_channel(address) as channel:
        yield channel


@pytest.fixture
def stub(channel):
    return Stub(channel)
