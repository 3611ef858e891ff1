"""What can be asked of a run through a real service, against what its journal says."""

import io
import zipfile

import pytest

import modco
from modco.service._job import job_text
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import VIEWER_TOKEN
from tests.service.queries.test_files import tree

JOB = shell_data(
    f"echo $1 > field.txt; {ANSWER}", stage={"keep": "none"}, objectives={"f & more": "f", "g": "1 - f + g"}
)
VIEWER = {"Authorization": f"Bearer {VIEWER_TOKEN}"}


@pytest.fixture(scope="module")
def run(service):
    return service.finished(service.client.submit(JOB).id).id


@pytest.mark.slow
def test_the_client_gets_what_the_journal_gives(service, run, tmp_path):
    client, home = service.client, service.log.parent
    options = {
        "where": ["`f & more` + y <= 1.2", "x >= 0.1"],
        "count": 3,
        "weights": {"f & more": 2},
        "include": [0],
    }
    assert client.result(run, **options) == modco.result(run, home=home, **options) != client.result(run)
    assert client.job(run) == modco.job(run, home=home)
    assert client.explain(run) == modco.explain(run, home=home)
    other = service.finished(client.submit(JOB | {"seed": 2}).id).id
    assert client.compare([run, other]) == modco.compare([run, other], home=home)
    client.files(run, 3, tmp_path / "sent", simulate=True)
    modco.files(run, 3, tmp_path / "read", home=home)
    assert tree(tmp_path / "sent") == tree(tmp_path / "read")
    assert float((tmp_path / "sent/solver/field.txt").read_text()) == client.trial(run, 3).variables["x"]
    with pytest.raises(modco.JobError, match="no variable, output, constant or objective 'z'"):
        client.result(run, where="z <= 1")
    with pytest.raises(modco.NotFoundError):
        client.files(run, 999, tmp_path / "none")
    assert service.http.get(f"/v1/runs/{run}/result?weight=g").json()["errors"][0]["key"] == "weight"


def test_the_viewer_downloads_but_cannot_simulate_or_fork(service, run):
    for route in ("trials/4/files", "fork", "fork/preview"):
        assert service.http.post(f"/v1/runs/{run}/{route}", headers=VIEWER).status_code == 403
    download = service.http.get(f"/v1/runs/{run}/trials/4/files", headers=VIEWER)
    names = set(zipfile.ZipFile(io.BytesIO(download.content)).namelist())
    assert {"solver/inputs.json", "solver/solve.sh", "modco-notes.txt"} <= names
    assert "solver/field.txt" not in names


@pytest.mark.slow
def test_a_fork_is_asked_for_by_settings_by_a_job_or_by_its_text(service, run, tmp_path):
    client, url, job = service.client, f"/v1/runs/{run}/fork", service.client.job(run)
    settings = {"constraints.wide": "x >= 0.5"}
    preview = client.preview_fork(run, settings=settings)
    assert 0 < preview.feasible < preview.simulations
    changed = job.with_settings(settings)
    for body in (changed.to_data(), {"job": job.to_data(), "set": settings}, {"toml": job_text(changed)}):
        assert service.http.post(f"{url}/preview", json=body).json() == preview.model_dump()
    fork = client.fork(run, settings=["constraints.wide=x >= 0.5"], id="wider", idempotency_key="once")
    assert (fork.id, fork.inheritance.parent) == ("wider", run)
    assert client.fork(run, settings=settings, id="wider", idempotency_key="once").id == "wider"
    assert all(design.variables["x"] >= 0.5 for design in service.finished("wider").candidates)
    (tmp_path / "start.csv").write_text("x,y\n0.25,0.75\n")
    started = client.fork(run, settings={"run.start": "start.csv"}, base=tmp_path)
    assert "start.csv" in client.job(service.finished(started.id).id).attachments
    for body in (
        [],
        {"sett": {}},
        {"set": []},
        {"toml": "a = "},
        {"set": {"run.start": str(tmp_path / "start.csv")}},
    ):
        assert service.http.post(url, json=body).status_code == 422
