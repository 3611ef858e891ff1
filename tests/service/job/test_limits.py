import json
import subprocess
import sys

import pytest

from modco.simulators._common import limits
from tests.service.job.oversized import many
from tests.simulators.problem.making import UNIT, plan_of


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.slow
def test_input_past_each_limit_is_refused_under_a_memory_cap(tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tests.service.job.oversized", tmp_path]
    printed = subprocess.check_output(command, cwd=pytestconfig.rootpath, timeout=300)
    refusals = [json.loads(line) for line in printed.splitlines()]
    assert len(refusals) == 30
    for expected, message, _ in refusals:
        assert expected in message


def test_a_job_at_the_limits_is_accepted():
    nested = "(" * (limits.EXPRESSION_DEPTH - 1) + "x0" + ")" * (limits.EXPRESSION_DEPTH - 1)
    plan = plan_of(
        variables=many(UNIT, limits.VARIABLES),
        objectives={f"f{number}": nested for number in range(limits.OBJECTIVES)},
        algorithm={"population": limits.POPULATION},
    )
    assert (len(plan.variables), len(plan.objectives)) == (limits.VARIABLES, limits.OBJECTIVES)
