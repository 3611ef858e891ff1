import pytest

from tests.service.processes import serving


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with serving("--workers", 0, MODCO_HOME=str(tmp_path_factory.mktemp("home"))) as served:
        yield served
