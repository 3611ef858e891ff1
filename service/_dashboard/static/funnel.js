// Where trials ended, and what laziness and the cache saved.

import { card, el, redraw, scrolling } from "./dom.js";
import { count, counted, duration, percent } from "./format.js";

export function funnelView() {
  const { node, hint, body } = card("Funnel", "funnel");

  function show(status, { steps, notes, has_scenarios }) {
    hint.textContent =
      `Constraints and stages in the order in which a trial meets them. ${notes.funnel}`.trim();
    const { trials, feasible } = status.counts;
    const rows = [
      { name: "Proposed", weight: "strong", shares: [["passed", trials]], text: counted(trials, "trial") },
      ...steps.map((step) =>
        step.text === null ? stageRow(step, status, has_scenarios) : constraintRow(step, status),
      ),
      {
        name: "Feasible",
        weight: "strong",
        shares: [["good", feasible]],
        text: `${count(feasible)} (${percent(feasible / (trials || 1))})`,
      },
    ];
    const stages = Object.values(status.stages);
    const table = el(
      "table.steps",
      el(
        "tbody",
        rows.map((row) => line(row, trials)),
      ),
    );
    redraw(
      body,
      stages.length > 0 &&
        el(
          "div.savings",
          saving("Saved by checking first", stages, "skipped", has_scenarios ? "at least " : ""),
          saving("Saved by the cache", stages, "cached"),
        ),
      scrolling("Steps of the funnel", table),
      el(
        "ul.legend",
        KEYS.filter(([tone]) => stages.length || !STAGE_TONES.includes(tone)).map(([tone, text]) =>
          el("li", el(`i.${tone}`), text),
        ),
      ),
    );
  }
  return { node, show };
}

const KEYS = [
  ["passed", "passed"],
  ["rejected", "violated"],
  ["simulated", "simulated"],
  ["cached", "from the cache"],
  ["bad", "failed"],
];
const STAGE_TONES = ["simulated", "cached", "bad"];

/** A skipped trial counts once, however many cases it would have had. */
function saving(title, stages, how, least = "") {
  const sum = (value) => stages.reduce((total, stage) => total + value(stage), 0);
  const seconds = sum((stage) => (stage.simulations ? (stage[how] * stage.seconds) / stage.simulations : 0));
  const time = seconds ? `${least || "about "}${duration(seconds)} of simulator time` : "";
  return el(
    "div",
    el("p.quiet", title),
    el(
      "b",
      least,
      counted(
        sum((stage) => stage[how]),
        "simulation",
      ),
    ),
    el("p.quiet", time),
  );
}

function constraintRow({ name, text }, status) {
  const { checked = 0, violated = 0 } = status.constraints[name] ?? {};
  const outcome = checked ? `${violated ? count(violated) : "none"} violated` : "not reached";
  return {
    name,
    title: text,
    shares: [
      ["passed", checked - violated],
      ["rejected", violated],
    ],
    text: outcome,
  };
}

function stageRow({ name }, status, hasScenarios) {
  const { simulations = 0, cached = 0, failed = 0, seconds = 0, skipped = 0 } = status.stages[name] ?? {};
  // The trials that entered, split as their simulations are.
  const scale = hasScenarios ? (status.counts.trials - skipped) / (simulations + cached || 1) : 1;
  return {
    name,
    weight: "strong",
    title: `${count(simulations)} simulated, ${count(cached)} from the cache, ${count(failed)} failed`,
    shares: [
      ["simulated", scale * (simulations - failed)],
      ["cached", scale * cached],
      ["bad", scale * failed],
    ],
    text: simulations ? `${count(simulations)} in ${duration(seconds)}` : "none simulated",
  };
}

function line({ name, title, weight = "", shares, text }, trials) {
  const bar = el(
    "span.meter",
    shares.map(([tone, number]) => el(`span.${tone}`, { "--share": number / (trials || 1) })),
  );
  return el(`tr.${weight}`, { title }, el("th", { scope: "row" }, name), el("td", bar), el("td", text));
}
