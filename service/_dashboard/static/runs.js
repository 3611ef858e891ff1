// The list of runs.

import { healthOf } from "./answers.js";
import { ask, repeat } from "./api.js";
import { el, meter, redraw } from "./dom.js";
import { count, counted, duration, moment, percent, secondsLeft, stateOf } from "./format.js";
import { plotly } from "./plot.js";

const REFRESH_MILLISECONDS = 2000;
const PAGE_SIZE = 50;

export async function runsPage({ show, signal, operator }) {
  const summary = el("p.quiet");
  const list = el("div");
  const older = el("button", { hidden: true, onclick: () => (pages += 1) }, "Show older runs");
  const start = operator && el("a.button.primary", { href: "#/new" }, "New run");
  const compare = el("a.button.primary.to-compare", { hidden: true });
  const ticked = new Set();
  let [pages, runs] = [1, []];
  const title = el("div", el("h1", "Runs"), summary);
  show("Runs", el("header.title", title, start), list, compare, el("div", older));

  function draw() {
    redraw(list, runs.length ? table(runs) : welcome(operator));
    // A redrawn box stays in its place, while its run may have moved.
    for (const box of list.querySelectorAll("input")) box.checked = ticked.has(box.value);
    const chosen = runs.filter(({ id }) => ticked.has(id)).reverse();
    compare.hidden = chosen.length < 2;
    compare.textContent = `Compare ${counted(chosen.length, "run")}`;
    compare.href = `#/compare?${new URLSearchParams(chosen.map(({ id }) => ["run", id]))}`;
  }

  list.addEventListener("change", ({ target }) => {
    ticked[target.checked ? "add" : "delete"](target.value);
    draw();
  });

  await repeat(REFRESH_MILLISECONDS, signal, async () => {
    const [{ items, next }, workers] = await Promise.all([
      newest(pages, signal),
      ask("v1/workers", { signal }),
    ]);
    summary.textContent = overview(items, workers.items);
    older.hidden = !next;
    runs = items;
    draw();
    // The reader is likely to open a run next.
    if (items.length) await plotly();
  });
}

async function newest(pages, signal) {
  const items = [];
  let next = "";
  for (let page = 0; page < pages && next !== null; page++) {
    const answer = await ask(`v1/runs?limit=${PAGE_SIZE}${next && `&cursor=${encodeURIComponent(next)}`}`, {
      signal,
    });
    items.push(...answer.items);
    next = answer.next;
  }
  return { items, next };
}

function overview(runs, workers) {
  const running = runs.filter(({ state }) => state === "running").length;
  const busy = workers.reduce((total, worker) => total + worker.busy, 0);
  return running
    ? `${count(running)} running, on ${counted(workers.length, "worker")} with ${counted(busy, "busy slot")}`
    : "Nothing is running";
}

function welcome(operator) {
  const how = operator
    ? el(
        "p.quiet",
        el("a", { href: "#/new" }, "Start an example"),
        " or your own job, here or with ",
        el("code", "modco submit job.toml"),
        ".",
      )
    : el("p.quiet", "They appear here as soon as someone submits a job.");
  return el("section.card.welcome", el("h2", "No runs yet"), how);
}

function table(runs) {
  const headings = ["Run", "State", "Progress", "Time left", "Simulations", "Started"];
  const head = el(
    "tr",
    el("th.tick", { scope: "col" }, "Compare"),
    headings.map((heading) => el("th", { scope: "col" }, heading)),
  );
  return el("div.card.flush", el("table.runs", el("thead", head), el("tbody", runs.map(row))));
}

function row(status) {
  const { id, name, algorithm, state, progress, counts, timing } = status;
  const health = healthOf(status);
  const fruitless = state === "finished" && counts.feasible === 0 && "Nothing feasible";
  const worry = fruitless || (health.tone === "warn" && state !== "interrupted" && health.word);
  const remaining = secondsLeft(status);
  return el(
    "tr",
    el("td.tick", el("label", el("input", { type: "checkbox", value: id, "aria-label": `Compare ${id}` }))),
    el(
      "th",
      { scope: "row" },
      el("a", { href: `#/runs/${id}` }, name || id),
      el(
        "small",
        [id, algorithm, status.inheritance && `continues ${status.inheritance.parent}`]
          .filter(Boolean)
          .join(" · "),
      ),
    ),
    el("td", el(`span.pill.${state}`, stateOf(status)), worry && el("small.warn", worry)),
    el("td", el("div.progress", meter(progress, state === "running" ? "" : "idle"), percent(progress))),
    el("td", remaining === null ? el("span.quiet", `ran ${duration(timing.seconds)}`) : duration(remaining)),
    el("td", count(counts.simulations), counts.failed > 0 && el("small", `${count(counts.failed)} failed`)),
    el("td.quiet", moment(timing.created)),
  );
}
