"""Events, metrics, signing in and the page's own routes, on a real service."""

import json
import re

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from modco.service._dashboard import live, view_process
from modco.service._rest import access
from tests.service.dashboard.hostile import hostile_data
from tests.service.processes import TOKEN, VIEWER_TOKEN, Service, with_tokens
from tests.workers.harness import PATIENCE, wait_until

ENDLESS = hostile_data(attachments={"solve.sh": "sleep 0.05; echo f=$1; echo g=$2"}, budget={"time": "1h"})
LARGE = {"problem": "zdt1", "algorithm": "gde3", "budget": {"time": "1h"}}


def events_of(response):
    fields = {}
    for line in response.iter_lines():
        if line:
            fields.update([line.split(": ", 1)])
        else:
            yield fields["id"], json.loads(fields["data"])
            fields = {}


def samples(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}


def test_events_follow_a_run_until_it_stops_and_are_not_repeated(service):
    run = service.client.submit(ENDLESS).id
    route = f"/v1/runs/{run}/events"
    with service.http.stream("GET", route) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        events = events_of(response)
        early, first = next(events)
        next(
            status for _, status in events if status["counts"]["simulations"] > first["counts"]["simulations"]
        )
        service.client.pause(run)
        *_, (last, status) = events
    assert status == service.http.get(f"/v1/runs/{run}").json()
    assert status["state"] == "paused"
    assert service.http.get(route, headers={"Last-Event-ID": last}).status_code == 204
    assert list(events_of(service.http.get(route, headers={"Last-Event-ID": early}))) == [(last, status)]
    service.client.cancel(run)
    [(_, status)] = events_of(service.http.get(route, headers={"Last-Event-ID": last}))
    assert status["state"] == "cancelled"


@pytest.mark.slow
def test_an_event_stream_ends_in_good_order_when_the_service_stops():
    with with_tokens() as family:
        service = Service(family, "--workers", 0)
        with service.http.stream("GET", f"/v1/runs/{service.client.submit(ENDLESS).id}/events") as response:
            events = events_of(response)
            next(events)
            service.process.terminate()
            # A stream that was cut off would raise here.
            list(events)
        assert service.process.wait(PATIENCE) == 0
    assert '"level": "error"' not in service.log.read_text()


@pytest.mark.slow
def test_a_large_running_run_is_drawn_in_a_process_that_ends_with_the_service():
    def drawers():
        return [process for process in family.members() if view_process.__name__ in process.cmdline()]

    def trials_drawn():
        return service.http.get(f"/ui/runs/{run}").json()["progress"]["points"][-1]["trials"]

    with with_tokens() as family:
        service = Service(family, "--workers", 0)
        run = service.client.submit(LARGE).id
        wait_until(lambda: service.client.status(run).counts.trials > 2 * live.LARGE_TRIALS)
        first = trials_drawn()
        [process] = drawers()
        process.kill()
        wait_until(lambda: trials_drawn() > first and drawers())
        service.process.kill()
        family.wait_until_gone()


def test_metrics_count_what_happened_under_the_same_labels(service):
    before = samples(service)
    result = service.finished(service.client.submit(hostile_data()).id)
    after = samples(service)
    assert after.keys() == before.keys()
    grown = {key: after[key] - before[key] for key in after}
    assert grown["modco_runs", "finished"] == 1
    assert grown["modco_simulations_total", "failed"] == result.counts.failed > 0
    assert grown["modco_simulations_total", "ok"] == result.counts.simulations - result.counts.failed
    assert [after[(f"modco_{name}",)] for name in ("slots", "slots_busy", "pool_up")] == [1, 0, 1]
    assert after[("modco_last_result_timestamp_seconds",)] >= result.timing.created.timestamp()
    assert after[("modco_home_free_bytes",)] > 0
    [failure] = service.http.get(f"/v1/runs/{result.id}/failures").json()["items"]
    assert failure["failed"] == result.counts.failed


def test_the_printed_link_signs_in_once_and_holds_no_token(service):
    wait_until(lambda: "#code=" in service.log.read_text())
    code = re.search(r"#code=(\S+)", service.log.read_text())[1]
    assert TOKEN not in service.log.read_text()
    with httpx.Client(base_url=service.url, trust_env=False) as stranger:
        assert stranger.get("/v1/runs", headers={"Authorization": f"Bearer {code}"}).status_code == 401
        for wrong in (b"", b"\xe9", code[:-1]):
            assert stranger.post("/sign-in", headers={"Modco-Code": wrong}).status_code == 403
        assert stranger.post("/sign-in", headers={"Modco-Code": code}).json() == {"token": TOKEN}
        assert stranger.post("/sign-in", headers={"Modco-Code": code}).status_code == 403


def test_a_link_expires(monkeypatch):
    monkeypatch.setattr(access, "INVITATION_SECONDS", -1)
    invitation = access.Invitation()
    assert not invitation.redeem(invitation.issue())


def test_the_page_is_open_but_its_data_is_not(service):
    with httpx.Client(base_url=service.url, trust_env=False) as stranger:
        assert "script-src 'self';" in stranger.get("/").headers["content-security-policy"]
        assert stranger.get("/static/app.js").headers["content-type"].startswith("text/javascript")
        assert stranger.get("/static/..%2Ffiles.py").status_code == 404
        for path in ("/ui/session", "/ui/runs/x", "/ui/examples/spring"):
            assert stranger.get(path).status_code == 401
        viewer = {"Authorization": f"Bearer {VIEWER_TOKEN}"}
        assert stranger.get("/ui/session", headers=viewer).json() == {"role": "viewer"}
        assert stranger.post("/ui/runs", headers=viewer).status_code == 403


def test_an_example_is_sent_back_with_its_files(service):
    draft = service.http.get("/ui/examples/alpha-pro").json()
    draft["text"] = re.sub(r"generations = \d+", "generations = 1", draft["text"])
    assert service.finished(service.http.post("/ui/runs", json=draft).json()["id"]).name == "alpha-pro"
    refused = service.http.post("/ui/runs", json=draft | {"attachments": {}})
    assert (refused.status_code, "response.py" in refused.text) == (422, True)


@pytest.mark.parametrize(
    "draft",
    [
        [],
        {"file": "job.toml"},
        {"file": "", "text": ""},
        {"file": "\0/../job.json", "text": "[1]"},
        {"file": "job.yaml", "text": "attachments: 3"},
        {"file": "\ud800.toml", "text": "\ud800", "attachments": {"a": 1}},
    ],
)
def test_a_wrong_draft_is_refused(service, draft):
    assert service.http.post("/ui/runs", content=json.dumps(draft)).status_code == 422


@pytest.mark.parametrize("route", ["events", "failures", "export", "report"])
def test_an_unknown_run_is_not_found(service, route):
    assert service.http.get(f"/v1/runs/no%0D%0Athing/{route}").status_code == 404
