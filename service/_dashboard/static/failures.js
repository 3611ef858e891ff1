// Failures by cause, each opening to its latest logs.

import { card, el, redraw, scrolling } from "./dom.js";
import { count, counted, duration, moment, unitOf } from "./format.js";

export function failuresView() {
  const { node, hint, body } = card("Failures", "failures");
  let failures, units;

  function draw() {
    // A log must not change under its reader.
    if (body.querySelector("details[open]")) return;
    const { items, more } = failures;
    hint.textContent = items.length
      ? "Grouped by cause. Open one for its latest logs."
      : "No simulation has failed.";
    redraw(
      body,
      items.map((item) => group(item, units)),
      more > 0 && el("p.quiet", `And ${counted(more, "rarer cause")}.`),
    );
  }

  function show(viewModel) {
    [failures, units] = [viewModel.activity.failures, viewModel.units];
    draw();
  }
  body.addEventListener("toggle", draw, { capture: true });
  return { node, show };
}

function group({ stage, cause, failed, repeated, latest }, units) {
  const tally = [
    `in ${stage}`,
    failed && `${count(failed)} failed`,
    repeated && `${count(repeated)} tried again`,
  ];
  const summary = el(
    "summary",
    el(`span.pill.${failed ? "failed" : "paused"}`, count(failed || repeated)),
    el("span", el("span.cause", cause || "No message"), el("small", tally.filter(Boolean).join(" · "))),
  );
  return el(
    "details.failure",
    summary,
    latest.map((each) => attemptLog(each, `Trial ${each.trial}`, units)),
  );
}

/** All digits, so that the failure can be made again. */
function exact(value) {
  return typeof value === "number" && Math.abs(value) >= 1e9 ? value.toExponential() : value;
}

export function attemptLog({ verdict, worker, started, ended, inputs, error, log, folder }, title, units) {
  const took = duration((Date.parse(ended) - Date.parse(started)) / 1000);
  const given = Object.entries(inputs).map(([name, value]) =>
    `${name} = ${exact(value)} ${unitOf(units, name)}`.trim(),
  );
  const details = error.split("\n").slice(1).join("\n");
  return el(
    "article.attempt",
    el("h3", title, el("small", [verdict, worker, moment(started), took].filter(Boolean).join(" · "))),
    details && el("p.error", details),
    scrolling(`${title} log`.trim(), el("pre", log || "(The simulator printed nothing.)")),
    el("p.quiet", given.join(", ")),
    folder && el("p.quiet", "Files: ", el("code", folder)),
  );
}
