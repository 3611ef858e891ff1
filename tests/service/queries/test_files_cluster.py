"""The files of a design that ran on a node whose disk the coordinator cannot reach."""

import os

import pytest

import modco
from tests.service.runs.chained import chained
from tests.workers.ray.testbed import ADDRESS, DISK, Testbed, needs_namespaces, play


def files_from_another_node():
    os.environ["MODCO_HOME"] = str(DISK / "home")
    cluster = Testbed()
    cluster.start_head()
    cluster.start_node("ash", "--num-cpus=1")
    job = chained(DISK / "starts.log", budget={"trials": 3})
    job["stages"][0]["keep"] = "all"
    design = (result := modco.run(job, ray=ADDRESS)).candidates[0]
    before = modco.files(result.id, design.trial, DISK / "deck")[-1].read_text()
    assert "on another node, in ash:" in before
    assert "On a cluster" in before
    after = modco.files(result.id, design.trial, DISK / "deck", simulate=True, ray=ADDRESS)[-1].read_text()
    assert after.count("with the same outputs") == 2
    assert float((DISK / "deck/solve/grid/size.txt").read_text()) == design.variables["x"]
    assert (DISK / "deck/mesh/scratch.tmp").read_text() == "scratch\n"
    assert not (DISK / "starts.log").exists()


@pytest.mark.slow
@needs_namespaces
def test_files_from_another_node():
    assert play(files_from_another_node, timeout=600).returncode == 0
