// The four answers at the top of a run: healthy? improving? when does it end? which to build?

import { el, meter, redraw } from "./dom.js";
import { count, counted, duration, moment, percent, secondsLeft } from "./format.js";

const WORRYING_FAILURES = 0.1;
const NOTABLE_AGE_SECONDS = 30;
const VERDICTS = {
  unknown: "Not known",
  improving: "Still improving",
  slowing: "Slowing",
  converged: "Converged",
};

export function answersView() {
  const node = el("div.answers");
  const show = (status, viewModel) =>
    redraw(
      node,
      el("div.tiles", health(status), convergence(status), ending(status), choice(viewModel)),
      viewModel && age(status, viewModel),
      (status.chosen?.notes ?? []).map((text) => el("small", text)),
      status.error && el("p.notice.bad", status.error),
      [...new Set([...status.warnings, ...(viewModel?.warnings ?? [])])].map((text) =>
        el("p.notice.warn", text),
      ),
    );
  return { node, show };
}

function age({ state, timing }, { made }) {
  const seconds = Date.parse(timing.updated) / 1000 - made;
  const text = `Designs and charts are ${duration(seconds)} old: a large run's are renewed less often, so as not to slow it.`;
  return state === "running" && seconds > NOTABLE_AGE_SECONDS && el("small", text);
}

function tile(question, answer, detail, tone = "", extra = null) {
  return el(
    "section.card.tile",
    el("h2", question),
    el(`p.answer.${tone}`, answer),
    el("p.quiet", detail),
    extra,
  );
}

export function healthOf({ state, counts, warnings }) {
  if (state === "failed") return { word: "Failed", tone: "bad" };
  if (state === "interrupted") return { word: "Interrupted", tone: "warn" };
  if (counts.failed > WORRYING_FAILURES * counts.simulations) return { word: "Many failures", tone: "warn" };
  return warnings.length
    ? { word: counted(warnings.length, "warning"), tone: "warn" }
    : { word: "Healthy", tone: "good" };
}

function health(status) {
  const { simulations, failed, trials } = status.counts;
  const { word, tone } = healthOf(status);
  const outcome = `${counted(simulations, "simulation")}, ${failed ? count(failed) : "none"} failed`;
  return tile("Health", word, simulations ? outcome : `${counted(trials, "trial")}, no simulations`, tone);
}

function convergence({ convergence: { verdict, detail } }) {
  return tile(
    "Convergence",
    VERDICTS[verdict],
    detail || "The run has recorded no verdict",
    verdict === "converged" ? "good" : "",
  );
}

function ending(status) {
  const { seconds, updated } = status.timing;
  const remaining = secondsLeft(status);
  const bar = meter(status.progress, status.state === "running" ? "" : "idle");
  const done = `${percent(status.progress)} of the budget in ${duration(seconds)}`;
  if (status.state === "finished")
    return tile("Time", `Took ${duration(seconds)}`, `Ended ${moment(updated)}`, "", bar);
  if (status.state !== "running") return tile("Time", "Stopped", done, "", bar);
  if (status.reason === "checking")
    return tile("Time", "Checking designs", "Simulating builds or repeats", "", bar);
  if (status.reason)
    return tile("Time", "Stopping", `Waiting for ${counted(status.running, "simulation")}`, "", bar);
  if (remaining === null) return tile("Time", "Estimating…", done, "", bar);
  const end = moment(Date.parse(updated) + 1000 * remaining);
  return tile(
    "Time",
    `${duration(remaining)} left`,
    `${percent(status.progress)} done, ends ${end}`,
    "",
    bar,
  );
}

function choice(viewModel) {
  if (!viewModel) return tile("To build", "…", "");
  const { feasible, undecided } = viewModel.comparison;
  const headings = viewModel.comparison.headings.filter(({ pinned }) => !pinned);
  if (viewModel.filtered && !feasible)
    return tile("To build", "Nothing passes", "Loosen or clear the filter", "warn");
  if (feasible) {
    const detail = headings.length > 1 ? "Design 1 ranks first" : "It meets every constraint";
    const within = viewModel.filtered ? ", within the filter" : "";
    return tile("To build", counted(headings.length, "candidate"), detail + within);
  }
  if (headings.length) return tile("To build", "Nothing feasible", "The nearest misses are below", "warn");
  if (undecided) return tile("To build", "Nothing confirmed", "No design has passed every check", "warn");
  return tile("To build", "Nothing yet", "Waiting for the first results");
}
