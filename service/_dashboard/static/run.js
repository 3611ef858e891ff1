// One run, live.

import { ask, events, repeat, runPath, viewPath } from "./api.js";
import { without, withRanges } from "./choice.js";
import { runControls } from "./controls.js";
import { openDesign } from "./design.js";
import { el, redraw } from "./dom.js";
import { count, stateOf } from "./format.js";
import { plotly } from "./plot.js";
import { shortlistControls } from "./shortlist.js";
import { runViews } from "./views.js";

const RECONNECT_MILLISECONDS = 1000;
const VIEW_MODEL_MILLISECONDS = 2000;
const CHECK_MILLISECONDS = 100;

export async function runPage({ show, signal, operator }, run, query) {
  const shortlist = shortlistControls(run, query, signal, (chosen) => views.showViewModel(chosen));
  const actions = {
    filter: shortlist.nodes,
    open: (trial) => openDesign({ run, trial, operator, shortlist }),
    unpin: (trial) => shortlist.attempt((choice) => without(choice, "pin", trial)),
    brush: (ranges) => shortlist.attempt((choice) => withRanges(choice, ranges)),
    explain: () => ask(runPath(run, "/explanation"), { signal }),
    statusOf: (other) => ask(runPath(other), { signal }),
  };
  const views = runViews(signal, actions);
  const title = el("div");
  const controls = runControls(run, operator, adopt, shortlist.query);
  let status, viewModel, lastEvent;
  let asked = { at: -Infinity };

  function adopt(latest) {
    if (!status) show(latest.name, el("header.title", title, controls.node), controls.notice, views.node);
    status = latest;
    redraw(title, heading(status));
    controls.show(status);
    views.showStatus(status);
  }

  async function followStatus() {
    for await (const event of events(run, lastEvent, signal)) {
      lastEvent = event.id;
      adopt(event.status);
    }
  }

  /** A running run's view model is asked for at intervals, a stopped run's once. */
  async function followViewModel() {
    if (!status) return;
    const phase = status.state === "running" ? "running" : status.timing.updated;
    const due = phase === "running" && performance.now() - asked.at > VIEW_MODEL_MILLISECONDS;
    if (phase === asked.phase && !due) return;
    const latest = await ask(viewPath(run), { signal });
    if (latest.made !== viewModel?.made) await shortlist.follow(latest);
    [viewModel, asked] = [latest, { phase, at: performance.now() }];
  }

  // Only a head start: a chart asks again if this fails.
  plotly().catch(() => {});
  await Promise.all([
    repeat(RECONNECT_MILLISECONDS, signal, followStatus),
    repeat(CHECK_MILLISECONDS, signal, followViewModel),
  ]);
}

function heading(status) {
  const { name, id, algorithm, seed, counts, screening } = status;
  const facts = [id, algorithm, `seed ${seed}`, `generation ${count(counts.generations)}`];
  if (screening?.accuracy != null) facts.push(`model accuracy ${screening.accuracy.toFixed(2)}`);
  const state = el(`span.pill.${status.state}`, { role: "status" }, stateOf(status));
  return [el("div.named", el("h1", name), state), el("p.quiet", facts.join(" · "))];
}
