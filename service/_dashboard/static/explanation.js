// Which variables matter, and which constraints and bounds hold the designs back.

import { card, el, empty, meter, redraw } from "./dom.js";
import { count, figure, percent, unitOf } from "./format.js";

const MOST_VARIABLES = 8;
const LEAST_SHARE = 0.01;
const UNFOLDED = 6;
const TRUST = { high: "finished", fair: "paused", low: "failed" };

/** It takes seconds, so it is asked for when it comes into sight, when the run has stopped, and on request. */
export function explanationView(signal, actions) {
  const { node, hint, header, body } = card("Explanation", "explanation");
  const renew = el("button", { hidden: true, onclick: load }, "Renew");
  let explanation, viewModel, status, asked;
  let [inSight, loading] = [false, false];
  const phase = () => (status.state === "running" ? "running" : status.timing.updated);

  async function load() {
    if (loading) return;
    const { trials } = status.counts;
    [asked, loading, renew.ariaDisabled, node.ariaBusy] = [phase(), true, "true", "true"];
    let failed = false;
    try {
      adopt(await actions.explain());
      const age = asked === "running" ? ` As of ${count(trials)} trials.` : "";
      hint.textContent = `Of the whole run and the job's own candidates.${age}`;
    } catch (error) {
      failed = true;
      redraw(body, el("p.notice.bad", error.message));
    }
    [loading, renew.ariaDisabled, node.ariaBusy] = [false, null, null];
    renew.hidden = asked !== "running" && !failed;
    loadIfDue();
  }

  function loadIfDue() {
    if (inSight && status && !signal.aborted && asked !== phase()) load();
  }

  function adopt(latest) {
    explanation = latest;
    if (viewModel) redraw(body, content(explanation, viewModel));
  }

  function show(latest, latestStatus) {
    const first = !viewModel;
    [viewModel, status] = [latest, latestStatus];
    if (actions) loadIfDue();
    else if (first && explanation) adopt(explanation);
  }

  if (actions) {
    header.append(renew);
    body.append(empty("Working it out. This takes some seconds."));
    const observer = new IntersectionObserver((entries) => {
      inSight = entries.at(-1).isIntersecting;
      loadIfDue();
    });
    observer.observe(node);
    signal.addEventListener("abort", () => observer.disconnect());
  }
  return { node, show, adopt };
}

function content({ importance, trust, idle, constraints, bounds, notes }, { goals, units }) {
  const section = (title, words, ...body) => el("section", el("h3", title), el("p.quiet", words), body);
  const explained = goals.filter(({ name }) => Object.hasOwn(importance, name));
  const stated = Object.entries(constraints).map(([name, each]) => ({ ...each, name, aside: each.text }));
  const ends = bounds.map((each) => ({ ...each, name: each.variable, aside: boundText(each, units) }));
  return [
    explained.length > 0 &&
      section(
        "What matters",
        "The share of each objective's variation that involves a variable. Where variables act together, the shares add up to more than 100%.",
        el(
          "div.findings",
          explained.map((goal) => shares(goal, importance[goal.name], trust[goal.name])),
        ),
      ),
    idle.length > 0 &&
      el(
        "p",
        el("b", "Below 0.5% in every objective and constraint: "),
        idle.join(", "),
        el("small", " Such a variable may still decide between good designs."),
      ),
    stated.length > 0 &&
      section("Constraints", "What relaxing each one alone would gain.", limits(stated, goals)),
    ends.length > 0 &&
      section("Bounds", "Those that hold the front back, or that a candidate lies at.", limits(ends, goals)),
    el(
      "ul.sentences.quiet",
      notes.map((note) => el("li", note)),
    ),
  ];
}

/** Only those with a gain get a card. */
function limits(all, goals) {
  const [gaining, unknown, idle] = [true, null, false].map((kind) =>
    all.filter(({ holds_back }) => holds_back === kind),
  );
  const line = ({ name, aside, detail, trust }) =>
    el("li", el("b", name), el("span.quiet", ` (${aside}) `), detail, trust && ` Trust: ${trust}.`);
  const fold = (title, items, open) =>
    items.length > 0 &&
    el(
      "details",
      { open },
      el("summary", `${title}: ${items.map(({ name }) => name).join(", ")}`),
      el("ul.sentences", items.map(line)),
    );
  return [
    gaining.length > 0 &&
      el(
        "div.findings",
        gaining.map((each) => relaxation(each, goals)),
      ),
    fold("Gain not known", unknown, unknown.length <= UNFOLDED),
    fold("Nothing to gain", idle, false),
  ];
}

function heading(name, aside, trust) {
  return el(
    "header",
    el("div", el("b", name), aside && el("small", aside)),
    trust && el(`span.pill.${TRUST[trust]}`, `${trust} trust`),
  );
}

function shares({ name, description }, byVariable, { trust, detail }) {
  const all = Object.entries(byVariable).sort((a, b) => b[1] - a[1]);
  const shown = all.filter(([, share]) => share >= LEAST_SHARE).slice(0, MOST_VARIABLES);
  const rows = shown.map(([variable, share]) =>
    el(
      "tr",
      el("th", { scope: "row", title: variable }, variable),
      el("td", meter(Math.min(share, 1))),
      el("td", percent(share)),
    ),
  );
  const next = all[shown.length]?.[1];
  const rest =
    next !== undefined &&
    `${count(all.length - shown.length)} more, ${next < 0.01 ? "each below 1%" : `each at most ${percent(next)}`}.`;
  return el(
    "article",
    heading(name, description, trust),
    el("table.steps", el("tbody", rows)),
    rest && el("small", rest),
    el("small", detail),
  );
}

function boundText({ variable, side, value }, units) {
  return `${side === "min" ? "lower" : "upper"} bound ${figure(value, unitOf(units, variable))}`;
}

function relaxation({ name, aside, gains, detail, trust }, goals) {
  const gain = ({ name, unit }) => {
    const { now, relaxed, found } = gains[name];
    const basis = `Both are estimates.${found === null ? "" : ` The best found is ${figure(found, unit)}.`}`;
    return el("p", `${name}: ${figure(now, unit)} → `, el("b", figure(relaxed, unit)), el("small", basis));
  };
  const improved = goals.filter((goal) => Object.hasOwn(gains, goal.name));
  return el("article", heading(name, aside, trust), improved.map(gain), el("p.quiet", detail));
}
