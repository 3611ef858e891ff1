"""Filters, pins, files and forks in a real browser."""

import re
from urllib.parse import parse_qs
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

import modco
from tests import needs
from tests.service.dashboard.browser import DRAWN, Visit, saved, sign_in, state
from tests.workers.harness import wait_until

pytestmark = [needs.program("chromium"), pytest.mark.slow]

PLATE = {
    "name": "plate",
    "seed": 1,
    "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
    "stages": [
        {"name": "solver", "command": ["cat", "deck.in"], "templates": ["deck.in"], "outputs": ["f", "g"]}
    ],
    "attachments": {"deck.in": "f = {{ x }}\ng = {{ y }}\n"},
    "objectives": {"cost": "f", "life": {"maximize": "f - g / 10"}},
    "constraints": {"wide": "f >= 0.05"},
    "algorithm": {"name": "gde3", "population": 20},
    "candidates": {"count": 3},
    "budget": {"generations": 2},
}


def expect_columns(page, trials):
    expect(page.locator(".design small")).to_have_text([f"trial {trial}" for trial in trials])


def address(page):
    return parse_qs(page.url.partition("?")[2])


def test_filter_pin_download_and_fork(visit, service, tmp_path):
    page, client = visit.page, service.client
    run = service.finished(client.submit(PLATE).id).id
    sign_in(visit, service, run=run)

    visit.brush((0.5, 0.5), (-0.02, 0.5))
    expect(page.locator(".chosen")).to_contain_text("Filter oncost ≤ 0.")
    limit = float(address(page)["where"][0].rpartition(" ")[2])
    assert 0.4 < limit < 0.65
    page.get_by_label("Add a filter").fill("y < nonsense")
    visit.button("Apply").click()
    expect(page.get_by_role("alert")).to_contain_text("nonsense")
    page.get_by_label("Add a filter").fill("y <= 0.9")
    page.get_by_label("Count").fill("2")
    visit.button("Apply").click()
    wanted = client.result(run, where=[f"f <= {limit}", "y <= 0.9"], count=2)
    trials = [design.trial for design in wanted.candidates]
    expect_columns(page, trials)
    expect(page.locator(".candidates")).to_contain_text("2 different designs are proposed within the filter")

    # The pale front's last dot is the costliest design, which the filter leaves out.
    costliest = max(client.result(run).front, key=lambda design: design.objectives["cost"])
    dots = page.locator(".front .trace").first.locator(".point").all()
    dot = max((each.bounding_box() for each in dots), key=lambda box: box["x"])
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    expect(page.locator("dialog h2")).to_have_text(f"Trial {costliest.trial}")
    with ZipFile(saved(page, visit.button("Download files").click, tmp_path)) as deck:
        numbers = re.findall(r"= (\S+)", deck.read("solver/deck.in").decode())
    assert [*map(float, numbers)] == [*costliest.variables.values()]
    visit.button("Pin beside the candidates").click()
    expect_columns(page, [*trials, costliest.trial])
    page.reload()
    expect_columns(page, [*trials, costliest.trial])
    assert (
        f"only designs with cost &lt;= {limit}"
        in saved(page, visit.button("Report").click, tmp_path).read_text()
    )
    visit.button("Clear all").click()
    expect_columns(page, [design.trial for design in client.result(run).candidates])
    assert address(page) == {}

    page.get_by_text("Edit and continue").click()
    editor = page.get_by_label("Job file")
    editor.fill(editor.input_value().replace("f >= 0.05", "f >= half"))
    visit.button("Preview what is kept").click()
    expect(page.locator(".notes")).to_contain_text("constraints.wide")
    editor.fill(editor.input_value().replace("half", "0.5"))
    visit.button("Preview what is kept").click()
    count = client.status(run).counts.simulations
    expect(page.locator(".inheritance")).to_contain_text(f"{count} of {count}simulations kept")
    page.get_by_text("deck.in", exact=True).click()
    page.get_by_label("deck.in").fill("f = {{ x }}\ng = {{ x }}\n")
    expect(visit.button("Start the fork")).to_be_hidden()
    visit.button("Preview what is kept").click()
    expect(page.locator(".inheritance .figures b").first).to_have_text(f"0 of {count}")
    page.get_by_label("deck.in").fill(PLATE["attachments"]["deck.in"])
    visit.button("Preview what is kept").click()
    visit.button("Start the fork").click()
    expect(state(page)).to_have_text("finished")
    fork = client.result(page.url.rpartition("/")[2])
    assert (fork.inheritance.parent, fork.inheritance.kept) == (run, count)
    assert min(design.objectives["cost"] for design in fork.front) >= 0.5
    expect(page.locator(".inheritance a")).to_have_attribute("href", f"#/runs/{run}")
    assert [text for text in visit.complaints if "422" not in text] == []

    client.delete(run)
    page.reload()
    expect(page.locator(".inheritance h2")).to_have_text(f"Continues run {run}, which has been deleted")
    page.get_by_role("link", name="Job").click()
    with ZipFile(saved(page, visit.button("Download the job").click, tmp_path)) as job:
        job.extractall(tmp_path / "job")
    assert modco.Job.from_file(tmp_path / "job/job.toml").to_data() == client.job(fork.id).to_data() | {
        "run": {}
    }


def test_a_brush_and_the_keyboard_work_on_the_parallel_axes_of_a_running_run(visit, service):
    page = visit.page
    slow = [PLATE["stages"][0] | {"command": ["sh", "-c", "sleep 0.02; cat deck.in"]}]
    objectives = {"cost": "f", "life": {"maximize": "f + g"}, "mass": "g"}
    run = service.client.submit(
        PLATE | {"stages": slow, "objectives": objectives, "budget": {"time": "1h"}}
    ).id
    wait_until(lambda: service.client.status(run).counts.generations >= 2)
    sign_in(visit, service, run=run)
    visit.brush((0.57, 0.5), (0.57, 0.02))
    expect(page.locator(".chosen")).to_contain_text("life ≥ ")
    least = float(address(page)["where"][0].rpartition(" ")[2])
    page.get_by_label("Add a filter").fill("half typed")
    page.locator(".explanation").scroll_into_view_if_needed()
    expect(page.locator(".explanation")).to_contain_text("As of")
    asked = len(visit.requests)
    while sum("/shortlist?" in url for url in visit.requests[asked:]) < 2:
        page.wait_for_timeout(200)
    lives = page.locator(".comparison tr", has_text="higher is better").locator("span[title]")
    assert min(lives.evaluate_all("(cells) => cells.map((cell) => Number(cell.title))")) >= least > 0.7
    expect(page.get_by_label("Add a filter")).to_have_value("half typed")
    assert sum(url.endswith("/explanation") for url in visit.requests) == 1

    service.client.cancel(run)
    page.reload()
    expect(state(page)).to_have_text("cancelled")
    page.wait_for_selector(DRAWN)
    page.locator(".pickable").focus()
    for _ in range(4):
        page.keyboard.press("ArrowDown")
    trial = re.match(r"Trial (\d+)", page.locator(".readout").inner_text())[1]
    page.keyboard.press("Enter")
    expect(page.locator("dialog .pill")).to_have_text("feasible")
    visit.press("Pin beside")
    expect(page.locator(".design small").last).to_have_text(f"trial {trial}")
    assert address(page)["pin"] == [trial]
    assert visit.complaints == []


@pytest.fixture(scope="module")
def phone(browser, service):
    """A finished run's page on a touch screen, and its result."""
    result = service.finished(service.client.submit(PLATE).id)
    visit = Visit(browser, viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    sign_in(visit, service, run=result.id)
    yield visit, result
    visit.page.context.close()


def test_a_tap_opens_a_design(phone):
    page, result = phone[0].page, phone[1]
    page.locator(".front .chart").scroll_into_view_if_needed()
    mark = page.locator(".front .textpoint", has_text="2").bounding_box()
    page.touchscreen.tap(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    expect(page.locator("dialog h2")).to_have_text(f"Trial {result.candidates[1].trial}")
    expect(page.locator("dialog pre")).to_contain_text("f = ")
    assert page.locator("dialog").evaluate("(dialog) => dialog.scrollWidth <= dialog.clientWidth")


def test_the_workers_words_give_the_mean_of_their_chart(phone):
    visit, result = phone
    chart = visit.page.locator(".timeline .chart").first
    busy, (start, end) = chart.evaluate("(chart) => [chart.data[0].y, chart.layout.xaxis.range]")
    said = float(re.search(r"([\d.]+) simulator", visit.page.locator(".timeline p").first.inner_text())[1])
    assert said == pytest.approx(sum(busy) / len(busy), rel=0.05)
    assert said * (end - start) == pytest.approx(result.stages["solver"].seconds, rel=0.06)
