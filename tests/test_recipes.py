"""The recipes of docs/architecture.md work as they stand, on a copy of the code."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests import needs

ROOT = Path(__file__).parents[1]
RECIPE = re.compile(
    r"new file, `(\S+)`, and add the line `(\S+)` to `registry.py`.*?```python\n(.*?)```", re.DOTALL
)
JOB = """
variables.x = { min = 0, max = 4 }
stages = [{ awk = "square.awk", outputs.y = { line = 2 } }]
objectives.y = "y"
budget.trials = 5
"""


@needs.program("awk", "mawk")
def test_a_stage_kind_and_an_output_source_take_one_file_and_one_line_each(tmp_path):
    package = shutil.copytree(ROOT / "deploy/package/modco", tmp_path / "modco")
    recipes = RECIPE.findall((ROOT / "docs/architecture.md").read_text(encoding="utf-8"))
    assert len(recipes) == 2
    for file, line, source in recipes:
        (package / file).write_text(source)
        registry = (package / file).with_name("registry.py")
        registry.write_text(
            re.sub(r"(variants_in\(.*?)\)", rf"\1{line})", registry.read_text(), flags=re.DOTALL)
        )
    (tmp_path / "job.toml").write_text(JOB)
    (tmp_path / "square.awk").write_text("BEGIN { print 7; print {{ x }} ^ 2; print 9 }")
    command = [sys.executable, "-m", "modco", "check", tmp_path, "--json"]
    report = json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}))
    assert (report["steps"][0]["kind"], report["steps"][0]["values"]) == ("awk", {"y": 4})
