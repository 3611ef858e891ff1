import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import modco
from tests import needs


@needs.program("ngspice")
@pytest.mark.slow
def test_the_tutorials_commands_lead_to_candidates(tmp_path, pytestconfig):
    page = (pytestconfig.rootpath / "docs/tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = subprocess.check_output(
        ["sh", "-e", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, text=True, timeout=600
    )

    for name, value in re.findall(r"(\w+) += +(\S+)", re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]):
        assert float(re.search(rf"{name} += +(\S+)", printed)[1]) == pytest.approx(float(value), rel=1e-3)
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["state"], result["counts"]["simulations"], result["counts"]["failed"]) == (
        "finished",
        150,
        0,
    )
    assert result["chosen"]["settings"] == {"run.screening": True, "run.schedule": "async"}
    assert len(result["candidates"]) == 3
    for design in result["candidates"]:
        assert design["variables"]["R1"] + design["variables"]["R2"] <= 50e3
        assert design["objectives"]["ripple"] <= -40
        assert design["objectives"]["price"] == design["outputs"]["C1.price"] + design["outputs"]["C2.price"]
    fork = modco.result("second")
    assert (fork.inheritance.kept, fork.counts.simulations, len(fork.candidates)) == (150, 30, 3)
    assert all(design.objectives["ripple"] <= -50 for design in fork.candidates)
