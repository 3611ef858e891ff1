"""The REST interface of a real service."""

import json
import math
import socket
import ssl
import subprocess
from itertools import combinations

import httpx
import pytest

import modco
from modco.service._job import load_job
from modco.simulators._common import limits
from tests import needs
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import TOKEN, VIEWER_TOKEN, Family, serving
from tests.workers.harness import wait_until

QUICK = {"problem": "zdt1", "algorithm": {"name": "gde3", "population": 10}, "budget": {"generations": 2}}
ENDLESS = QUICK | {"budget": {"time": "1h"}}
E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
E6 = "10 15 22 33 47 68"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with serving(
        "--workers", 0, "--license", "solver=2", MODCO_HOME=str(tmp_path_factory.mktemp("home"))
    ) as served:
        yield served
    assert TOKEN not in served.log.read_text()
    assert VIEWER_TOKEN not in served.log.read_text()


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


def test_every_route_under_v1_demands_the_token_and_the_viewer_only_reads(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    routes = [
        (method, path) for path in paths for method in paths[path] if path.startswith(("/v1", "/metrics"))
    ]
    assert len(routes) > 12
    for method, path in routes:
        url = service.url + path.format(id="nothing", n=0, name="nothing")
        for header in ("", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é".encode()):
            problem(httpx.request(method, url, headers={"Authorization": header}, trust_env=False), 401)
        viewed = service.http.request(method, url, headers={"Authorization": f"Bearer {VIEWER_TOKEN}"})
        assert viewed.status_code in ((200, 404, 422) if method == "get" else (403,))
    assert httpx.get(f"{service.url}/healthz", trust_env=False).status_code == 200


def test_a_run_goes_through_every_transition_and_refuses_the_impossible(service):
    created = service.http.post("/v1/runs", json=ENDLESS)
    run = created.headers["location"]
    assert (created.status_code, created.json()["state"]) == (201, "running")

    def after(action):
        assert service.http.post(f"{run}/{action}").status_code == 200
        return service.client.wait(created.json()["id"], 0 if action == "resume" else 60).state

    problem(service.http.post(f"{run}/resume"), 409)
    problem(service.http.delete(run), 409)
    wait_until(lambda: service.http.get(f"{run}/result").json()["candidates"])
    assert after("pause") == "paused"
    problem(service.http.post(f"{run}/pause"), 409)
    assert [after(action) for action in ("resume", "cancel", "resume")] == ["running", "cancelled", "running"]
    changed = service.http.patch(
        run, json={"budget": {"time": None, "generations": 1}, "concurrency": 3}
    ).json()
    assert (changed["budget"], changed["concurrency"]) == ({"generations": 1}, 3)
    assert service.finished(changed["id"]).reason == "generations"
    problem(service.http.post(f"{run}/cancel"), 409)
    assert service.http.delete(run).status_code == 204
    problem(service.http.get(run), 404)


def test_a_finished_run_can_be_extended(service):
    run = service.client.submit(QUICK).id
    service.finished(run)
    assert service.client.change(run, {"budget": {"generations": 5}}).state == "finished"
    service.client.resume(run)
    assert service.finished(run).counts.trials == 60


@pytest.mark.parametrize(
    "changes",
    [[], {"seed": 2}, {"concurrency": 0}, {"budget": {"generations": None}}, {"budget": {"gens": 1}}],
)
def test_a_wrong_change_is_refused_and_changes_nothing(service, changes):
    before = service.finished(service.client.submit(QUICK).id)
    problem(service.http.patch(f"/v1/runs/{before.id}", json=changes), 422)
    assert service.client.result(before.id) == before


def test_an_idempotency_key_starts_one_run(service):
    first, again = (service.client.submit(QUICK, idempotency_key="once").id for _ in range(2))
    assert first == again != service.client.submit(QUICK, idempotency_key="twice").id
    with pytest.raises(modco.JobError, match="another job"):
        service.client.submit(ENDLESS, idempotency_key="once")


@pytest.mark.slow
def test_pages_of_runs_and_trials_hold_each_once(service):
    def everything(fetch):
        pages = [fetch(cursor=None, limit=7)]
        while pages[-1].next:
            pages.append(fetch(cursor=pages[-1].next, limit=7))
        return [item for page in pages for item in page.items]

    ids = [service.finished(service.client.submit(QUICK).id).id for _ in range(8)]
    assert [status.id for status in everything(service.client.list)][:8] == ids[::-1]
    trials = everything(lambda **page: service.client.trials(ids[0], **page))
    assert sorted(trial.trial for trial in trials) == list(range(30))
    assert service.client.trials(ids[0], "failed").items == []
    assert service.client.trial(ids[0], 29).attempts[0].verdict == "ok"
    problem(service.http.get(f"/v1/runs/{ids[0]}/trials/{10**30}"), 404)


@pytest.mark.parametrize(
    ("job", "key", "advice"),
    [
        (QUICK | {"budgett": {}}, "budgett", "'budget'"),
        (QUICK | {"algorithm": {"name": "gde4"}}, "algorithm.name", "Did you mean"),
        (QUICK | {"algorithm": {"name": "nsga2", "F": 1}}, "algorithm.F", "It takes: population"),
        (QUICK | {"algorithm": {"CR": 7}}, "algorithm.CR", "1"),
        (QUICK | {"algorithm": "nsga2", "run": {"schedule": "async"}}, "run.schedule", "gde3"),
        (shell_data(ANSWER, objectives={"f": "ff"}), "objectives.f", "'f'"),
        (shell_data(ANSWER, variables={"x": {"min": 1, "max": 0}}), "variables.x", "min"),
        (shell_data(ANSWER, stage={"templates": ["deck.inp"]}), "stages.0.templates", "attach"),
        (shell_data(ANSWER, stage={"command": ["no-such-solver"]}), "stages.0.command", "PATH"),
        (
            shell_data(ANSWER, stage={"licenses": {"solver": 3}}),
            "stages.0.licenses.solver",
            "--license solver=N",
        ),
        (shell_data(ANSWER, attachments={"../escape": ""}), "attachments", ".."),
    ],
)
def test_a_wrong_job_is_refused_with_its_key_and_the_fix(service, job, key, advice):
    before = service.client.list().items
    errors = problem(service.http.post("/v1/runs", json=job), 422)["errors"]
    assert any(error["key"].startswith(key) and advice in error["message"] for error in errors), errors
    assert len(service.client.list().items) == len(before)


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b"\xff\xfe\xfd", b"[" * 100_000, b'{"name": "\\ud800", "x": NaN}']
)
def test_a_body_that_is_no_job_is_refused(service, body):
    assert problem(service.http.post("/v1/runs", content=body), 422)["detail"]


def test_an_oversized_request_is_refused_before_it_is_read(service):
    address = httpx.URL(service.url)
    head = f"POST /v1/runs HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n"
    with socket.create_connection((address.host, address.port), timeout=60) as connection:
        connection.sendall(f"{head}Content-Length: {limits.REQUEST_BYTES + 1}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_simulators_do_not_see_the_tokens(service):
    run = service.client.submit(shell_data(f"env | grep -e secret -e MODCO_RUN\n{ANSWER}")).id
    service.finished(run)
    log = service.client.trial(run, 0).attempts[0].log
    assert f"MODCO_RUN={run}" in log
    assert "secret" not in log


@needs.program("openssl")
@pytest.mark.slow
def test_a_generated_token_is_private_and_tls_works(home, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=modco"]
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request, *files], check=True, capture_output=True)
    with Family() as family:
        tls = "--ssl-certfile", certificate, "--ssl-keyfile", key
        process = family.start("serve", "--port", 0, "--workers", 0, *tls)
        assert "serving" in process.stderr.readline()
        token, url = (home / "token").read_text(), (home / "service").read_text()
        trusting = ssl.create_default_context(cafile=certificate)
        answer = httpx.get(
            f"{url}/v1/runs", headers={"Authorization": f"Bearer {token}"}, verify=trusting, timeout=60
        )
        process.terminate()
        assert token not in "".join(process.communicate())
    assert (url[:6], answer.json()["items"]) == ("https:", [])
    assert (home / "token").stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
@needs.program("ngspice")
@needs.program("curl")
def test_the_filter_posted_with_curl_runs_ngspice_on_ray_and_returns_four_distinct_circuits():
    job = json.dumps(load_job("alpha-pro-spice", {"seed": 1, "budget.generations": 8}).to_data())
    with serving("--workers", 2) as service:
        curl = [
            "curl",
            "-fsS",
            "-H",
            f"Authorization: Bearer {TOKEN}",
            "--data-binary",
            "@-",
            f"{service.url}/v1/runs",
        ]
        run = json.loads(subprocess.run(curl, input=job, capture_output=True, text=True, check=True).stdout)[
            "id"
        ]
        candidates = service.finished(run).candidates
        (attempt, *_) = service.client.trial(run, candidates[0].trial).attempts
        assert attempt.worker in {worker.name for worker in service.client.workers()}
    assert "ngspice" in attempt.log
    assert [design.feasible for design in candidates] == [True] * 4
    stock = {
        "R": [float(f"{digits}e{power}") for power in (2, 3, 4) for digits in E24.split()] + [1e6],
        "C": [float(f"{digits}e{power}") for power in (-10, -9, -8) for digits in E6.split()] + [1e-6],
    }
    places = [
        [stock[name[0]].index(value) / (len(stock[name[0]]) - 1) for name, value in design.variables.items()]
        for design in candidates
    ]
    assert min(math.dist(a, b) for a, b in combinations(places, 2)) >= 0.5 / 4
