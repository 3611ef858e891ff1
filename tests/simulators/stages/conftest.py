from contextlib import closing

import pytest

from tests.simulators.stages.bench import Bench


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path / "work")
    with closing(bench.runner):
        yield bench


@pytest.fixture(params=["in process", "hosted"])
def either(request, tmp_path):
    bench = Bench(tmp_path / "work", in_process=request.param == "in process")
    with closing(bench.runner):
        yield bench
