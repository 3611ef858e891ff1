"""The dashboard and the report in a real browser."""

import csv
import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import modco
from modco.service._common import Home
from modco.service._dashboard import report_of
from modco.service._queries import Archive
from tests import needs
from tests.service.dashboard.beams import HOSTILE_CASE, TOLERANCES, beam_job
from tests.service.dashboard.browser import DRAWN, PARSED_MARKUP, Visit, saved, sign_in, state
from tests.service.dashboard.hostile import FORMULA, MARKUP, SOLVER, UNIT, hostile_data, labelled_data
from tests.service.processes import TOKEN, VIEWER_TOKEN, Service, with_tokens
from tests.workers.harness import PATIENCE, wait_until

pytestmark = [needs.program("chromium"), pytest.mark.slow]

SLOW = {"attachments": {"solve.sh": f"sleep 0.05\n{SOLVER}"}, "budget": {"time": "1h"}}


@pytest.fixture(scope="module")
def hostile(service):
    return service.finished(service.client.submit(labelled_data()).id)


def simulations_shown(page):
    found = re.search(r"([\d,]+) simulation", page.locator(".tile").first.inner_text())
    return int(found[1].replace(",", "")) if found else 0


def test_from_the_link_to_an_export(visit, service, tmp_path):
    page = visit.page
    wait_until(lambda: "#code=" in service.log.read_text())
    page.goto(re.search(r"http\S+#code=\S+", service.log.read_text())[0])
    page.get_by_role("navigation").get_by_text("New run").click()
    data = hostile_data(**SLOW)
    (tmp_path / "solve.sh").write_text(data.pop("attachments")["solve.sh"])
    (tmp_path / "job.json").write_text(json.dumps(data, indent=2), encoding="utf-16")
    page.get_by_label("Choose files").set_input_files([tmp_path / "solve.sh", tmp_path / "job.json"])
    visit.button("Start run").click()

    expect(state(page)).to_have_text("running")
    run, seen = page.url.rpartition("/")[2], simulations_shown(page)
    wait_until(lambda: simulations_shown(page) > seen + 20)
    visit.button("Pause").click()
    expect(state(page)).to_have_text("paused")
    assert simulations_shown(page) == service.client.status(run).counts.simulations
    visit.button("Resume").click()
    expect(state(page)).to_have_text("running")

    page.get_by_text("exited with code 3").click()
    expect(page.locator(".failure pre").first).to_contain_text(f"{MARKUP} diverged")
    visit.button("Cancel run").click()
    visit.button("Cancel the run").click()
    expect(state(page)).to_have_text("cancelled")

    visit.button("Export").click()
    page.get_by_label("Contents").select_option("simulations")
    with saved(page, visit.button("Download").click, tmp_path).open() as file:
        assert len(list(csv.DictReader(file))) == service.client.status(run).counts.simulations
    assert "meets every requirement" in saved(page, visit.button("Report").click, tmp_path).read_text()
    assert visit.complaints == []
    assert visit.requests_beyond(f"{service.url}/") == []
    assert not any(TOKEN in url for url in visit.requests)


def test_the_keyboard_alone_runs_and_extends_an_example(visit, service):
    page = visit.page
    page.goto(service.url)
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.type(f"{TOKEN}\n")
    page.get_by_role("heading", name="Runs", exact=True).wait_for()
    visit.press("New run")
    page.get_by_text("An example").wait_for()
    visit.press("spring")
    expect(visit.button("Start run")).to_be_focused()
    page.keyboard.press("Enter")
    expect(state(page)).to_have_text("finished")
    run = page.url.rpartition("/")[2]
    before = service.client.status(run).counts.generations

    visit.press("Extend")
    expect(page.get_by_label("Generations")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type("many\n")
    expect(page.locator('[data-key="budget.generations"]')).not_to_be_empty()
    page.keyboard.press("Control+A")
    page.keyboard.type(f"{before + 5}\n")
    expect(page.locator(".title")).to_contain_text(f"generation {before + 5}")
    expect(visit.button("Extend")).to_be_focused()

    page.wait_for_selector(DRAWN)
    visit.press("Variables")
    expect(page.locator(".comparison").get_by_role("rowheader", name="x1", exact=True)).to_be_hidden()


JOBS = {
    "job.toml": '[variables]\nx = { min = 0, max = 1 }\n[[stages]]\nformulas = { a = "x" }\n[[stages]]\n'
    'formulas = { a2 = "WRONG" }\n[objectives]\nf = "x"\n[budget]\ntrials = 50\n',
    "job.yaml": "variables:\n  x: {min: 0, max: 1}\nstages:\n  - formulas: {a: x}\n  - formulas:\n      a2: WRONG\n"
    "objectives: {f: x}\nbudget: {trials: 50}\n",
    "syntax.toml": 'name = "a"\n[budget]\ntrials = WRONG\n',
}


@pytest.mark.parametrize("name", JOBS)
def test_an_error_stands_beside_its_key(visit, service, name):
    page = visit.page
    sign_in(visit, service)
    page.goto(f"{service.url}/#/new")
    file = {"name": name, "mimeType": "text/plain", "buffer": JOBS[name].encode()}
    page.get_by_label("Choose files").set_input_files(file)
    visit.button("Start run").click()
    line = JOBS[name][: JOBS[name].index("WRONG")].count("\n") + 1
    expect(page.locator(".notes b")).to_have_text(re.compile(f"line {line}$"))
    note, mark = page.locator(".notes button").bounding_box(), page.locator(".marks > div").bounding_box()
    assert note["y"] <= mark["y"] <= note["y"] + note["height"]


def test_a_viewer_sees_no_controls_and_cannot_use_them(visit, service):
    run = service.client.submit(hostile_data(**SLOW)).id
    sign_in(visit, service, VIEWER_TOKEN, run)
    page = visit.page
    assert page.locator(".title .controls > *").all_inner_texts() == ["Job", "Export", "Report"]
    page.get_by_label("Open trial").first.click()
    expect(page.locator("dialog .controls > *")).to_have_text(["Keep in the shortlist", "Download files"])
    page.goto(f"{service.url}/#/runs/{run}/fork")
    expect(page.locator(".title .controls > *")).to_have_text(["Download the job"])
    expect(page.locator("textarea")).to_have_count(0)
    visit.page.goto(f"{service.url}/#/new")
    expect(visit.page.locator(".runs")).to_be_visible()
    expect(visit.page.get_by_text("New run")).to_have_count(0)
    assert visit.complaints == []
    attempt = """async (path) => {
        const { send } = await import("./static/api.js");
        return send(path, { method: "POST" }).catch((error) => error.status);
    }"""
    paths = [f"v1/runs/{run}/pause", "ui/runs", f"ui/runs/{run}/fork", f"ui/runs/{run}/fork/preview"]
    assert {page.evaluate(attempt, path) for path in paths} == {403}
    assert service.client.status(run).state == "running"
    service.client.cancel(run)


def test_a_wrong_token_and_an_unknown_run_are_explained(visit, service):
    visit.page.goto(f"{service.url}/#token=wrong")
    expect(visit.page.get_by_role("alert")).to_contain_text("does not accept")
    sign_in(visit, service)
    visit.page.goto(f"{service.url}/#/runs/nothing")
    expect(visit.page.get_by_text("There is no run 'nothing'")).to_be_visible()


def assert_markup_is_text(visit):
    page = visit.page
    page.locator(".failure summary").first.click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".failure pre").first).to_contain_text(MARKUP)
    expect(page.locator(".front .xtitle")).to_contain_text(FORMULA)
    expect(page.locator(".front .ytitle")).to_contain_text("<b>cost</b>")
    expect(page.locator(".heat-map .chart")).to_contain_text("<i>wide</i>")
    expect(page.locator(".front .ytitle")).to_contain_text(UNIT)
    expect(page.locator(".comparison .description")).to_have_text(MARKUP)
    expect(page.locator(".curves .ytitle")).to_have_text(f"<u>v</u> ({UNIT})")
    expect(page.locator(".curves .scatterlayer .trace")).to_have_count(3)
    page.locator(".explanation").scroll_into_view_if_needed()
    expect(page.locator(".explanation")).to_contain_text("<i>wide</i>")
    assert page.locator(PARSED_MARKUP).count() == 0
    assert visit.complaints == []


def test_markup_stays_text_on_the_dashboard(visit, service, hostile):
    sign_in(visit, service)
    expect(visit.page.locator(".runs")).to_contain_text(MARKUP)
    sign_in(visit, service, run=hostile.id)
    assert_markup_is_text(visit)


def test_markup_stays_text_in_a_design_a_filter_a_job_and_a_comparison(visit, service, hostile):
    page, address = visit.page, f"{service.url}/#/runs/{hostile.id}"

    def shows(selector, *texts):
        for text in texts:
            expect(page.locator(selector)).to_contain_text(text)
        assert page.locator(PARSED_MARKUP).count() == 0

    sign_in(visit, service, run=hostile.id)
    visit.brush((0.3, 0.1), (0.9, 0.8))
    shows(".chosen", FORMULA, "<b>cost</b>", UNIT)
    visit.button("Clear all").click()
    expect(page.locator(".chosen")).to_be_hidden()
    failed = service.client.trials(hostile.id, state="failed").items[0].trial
    page.goto(f"{address}?{urlencode({'pin': failed})}")
    page.get_by_label(f"Open trial {failed}", exact=True).click()
    shows("dialog", f"{MARKUP} diverged", "No result from solver", "<i>wide</i>", UNIT)
    page.goto(f"{address}?{urlencode({'where': MARKUP})}")
    shows(".chosen", "Not applied", MARKUP)

    page.goto(f"{address}/job")
    shows("main", "Its files", "<img src=x>.txt", MARKUP)
    page.goto(f"{address}/fork")
    expect(page.locator(".files textarea").last).to_have_value(MARKUP)
    other = labelled_data(seed=2, name="plain")
    other["attachments"]["<img src=x>.txt"] = "plain"
    other["constraints"] = {"<i>wide</i>": "x >= 0.2"}
    other = service.finished(service.client.submit(other).id).id
    page.goto(f"{service.url}/#/")
    for run in (hostile.id, other):
        page.get_by_label(f"Compare {run}").check()
    page.get_by_text("Compare 2 runs").click()
    shows(".differences", "<i>wide</i>", "<img src=x>.txt", MARKUP)
    shows(".fronts .ytitle", "<b>cost</b>", UNIT)
    assert [text for text in visit.complaints if "422" not in text] == []


def test_the_report_loads_nothing_and_reads_without_scripts(browser, visit, service, hostile, tmp_path):
    (file := tmp_path / "report.html").write_text(service.client.report(hostile.id), encoding="utf-8")
    visit.page.goto(file.as_uri())
    visit.page.wait_for_selector(DRAWN)
    assert_markup_is_text(visit)
    assert visit.requests_beyond(file.as_uri()) == []
    values = visit.page.locator(".comparison td span[title]").all_text_contents()

    mail = Visit(browser, java_script_enabled=False).page
    mail.goto(file.as_uri())
    expect(mail.locator(".summary h2")).to_contain_text("3 different designs")
    assert mail.locator(".comparison tbody td").all_text_contents() == values
    assert mail.locator(PARSED_MARKUP).count() == 0
    mail.context.close()


def test_worst_cases_and_yields_are_drawn_as_text(visit, tmp_path):
    result = modco.run(beam_job(variables=TOLERANCES, production={"yield": 0.9, "samples": 40}), workers=0)
    (file := tmp_path / "report.html").write_text(report_of(Archive(Home()), result.id), encoding="utf-8")
    page = visit.page
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(file.as_uri())
    page.wait_for_selector(DRAWN)
    expect(page.locator(".comparison").get_by_text(HOSTILE_CASE).first).to_be_visible()
    expect(page.locator(".comparison").get_by_text("20 real builds").first).to_be_visible()
    expect(page.locator(".cases .marked th").nth(1)).to_have_text(f"{HOSTILE_CASE}load=3; worst for strong")
    assert page.locator(PARSED_MARKUP).count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert visit.complaints == []


SHAPES = {
    "one objective": {"problem": "rastrigin"},
    "five objectives": {"problem": {"name": "dtlz2", "objectives": 5}},
    "every simulation fails": hostile_data(attachments={"solve.sh": "exit 1"}),
    "nothing feasible": {
        "variables": {"x": {"min": 0, "max": 1}},
        "objectives": {"f": "x"},
        "constraints": {"never": "x >= 2"},
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_problem_fits_a_phone(visit, service, shape):
    run = service.client.submit(SHAPES[shape] | {"budget": {"generations": 3}}).id
    result = service.client.result(service.client.wait(run, PATIENCE).id)
    visit.page.set_viewport_size({"width": 360, "height": 700})
    sign_in(visit, service, run=result.id)
    designs = result.candidates or result.nearest_misses
    assert visit.page.locator(".design small").all_inner_texts() == [f"trial {d.trial}" for d in designs]
    numbers = visit.page.locator(".front .textpoint").all_text_contents()
    assert sorted(filter(None, numbers)) == [str(place + 1) for place in range(len(result.candidates))]
    assert visit.page.evaluate("document.documentElement.scrollWidth") == 360
    assert visit.complaints == []


def test_the_page_outlives_a_restart_of_the_service(visit):
    page = visit.page
    with with_tokens() as family:
        first = Service(family, "--workers", 0)
        sign_in(visit, first, run=first.client.submit(hostile_data(**SLOW)).id)
        first.process.terminate()
        assert first.process.wait(PATIENCE) == 0
        expect(page.get_by_text("The service does not answer")).to_be_visible()
        seen = simulations_shown(page)
        Service(family, "--workers", 0, "--port", first.url.rpartition(":")[2])
        wait_until(lambda: simulations_shown(page) > seen + 20)
        expect(page.get_by_text("The service does not answer")).to_be_hidden()
        expect(state(page)).to_have_text("running")
        assert '"level": "error"' not in first.log.read_text()
