from contextlib import closing

import pytest

from tests.simulators.stages.harness import Harness


@pytest.fixture
def harness(tmp_path):
    harness = Harness(tmp_path / "work")
    with closing(harness.runner):
        yield harness


@pytest.fixture(params=["in process", "hosted"])
def either(request, tmp_path):
    harness = Harness(tmp_path / "work", in_process=request.param == "in process")
    with closing(harness.runner):
        yield harness
