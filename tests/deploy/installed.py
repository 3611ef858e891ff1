"""Tries an installed modco, with no test tools. `.ci/wheel` runs it with a list of the checkout's sources."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

import httpx

MODCO = Path(sys.executable).with_name("modco")


def modco(*arguments):
    return subprocess.run([MODCO, *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout


def check_files(sources):
    installed = {str(path) for path in files("modco") if path.parts[0] != ".." and path.suffix != ".pyc"}
    assert {name.split("/")[0] for name in installed if ".dist-info/" not in name} == {"modco"}
    missing = {f"modco/{name}" for name in [*sources, "py.typed"]} - installed
    assert not missing, missing


def check_examples():
    result = json.loads(modco("run", "alpha-pro", "--set", "budget.generations=50", "--json"))
    assert len(result["candidates"]) == 4
    modco("init", "pump", "my-pump")
    assert Path("my-pump/disc.inp").exists()
    assert "stress" in modco("check", "my-pump/job.toml")
    return result["id"]


def check_dashboard(run):
    with subprocess.Popen([MODCO, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True) as service:
        try:
            url = re.search(r"http://[^/]+", service.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
                parts = re.findall(r'(?:src|href)="([^"#:]+)"', http.get("/").raise_for_status().text)
                assert parts
                for part in parts:
                    http.get(part).raise_for_status()
                report = http.get(f"/v1/runs/{run}/report", headers={"Authorization": "Bearer secret"})
                assert "alpha-pro" in report.raise_for_status().text
        finally:
            service.terminate()
    assert service.returncode == 0


if __name__ == "__main__":
    os.environ |= {"MODCO_HOME": str(Path("home").absolute()), "MODCO_TOKEN": "secret"}
    check_files(Path(sys.argv[1]).read_text().splitlines())
    check_dashboard(check_examples())
    print("The installed modco works.")
