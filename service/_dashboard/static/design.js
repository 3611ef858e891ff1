// One design in full: its figures, curves and logs, and what can be done with it.

import { ask, download, runPath, viewPath } from "./api.js";
import { byCase } from "./cases.js";
import { added, has, without } from "./choice.js";
import { bodiesOf } from "./comparison.js";
import { curveCharts } from "./curves.js";
import { actionButton, alertNotice, openPanel } from "./dialog.js";
import { chip, el } from "./dom.js";
import { attemptLog } from "./failures.js";
import { counted } from "./format.js";
import { badgesOf } from "./plot.js";

const TONES = { feasible: "finished", infeasible: "paused", failed: "failed" };

export async function openDesign({ run, trial, operator, shortlist }) {
  const panel = openPanel(`Trial ${trial}`);
  const notice = alertNotice();
  const { choice, viewModel } = shortlist.now();
  const badge = badgesOf(viewModel.comparison).get(trial);
  if (badge) panel.heading.prepend(chip(badge));
  panel.body.append(notice);
  let design;
  try {
    design = await ask(viewPath(run, `/trials/${trial}`), { signal: panel.signal });
  } catch (error) {
    [notice.textContent, notice.hidden] = [error.message, false];
    return;
  }

  function toggle(key, on, off) {
    const isOn = has(choice, key, trial);
    return actionButton(isOn ? off : on, notice, async () => {
      await shortlist.change((now) => (isOn ? without : added)(now, key, trial));
      panel.close();
    });
  }
  const files = (method) => download(runPath(run, `/trials/${trial}/files`), { method });
  const controls = [
    (!badge || badge.pinned || has(choice, "pin", trial)) &&
      toggle("pin", "Pin beside the candidates", "Unpin"),
    design.state === "feasible" &&
      !design.imported &&
      toggle("include", "Keep in the shortlist", "Stop keeping it"),
    design.has_files && actionButton("Download files", notice, () => files("GET")),
    design.has_files && operator && actionButton("Simulate missing results", notice, () => files("POST")),
  ];
  panel.controls.append(...controls.filter(Boolean));
  panel.heading.append(el(`span.pill.${TONES[design.state] ?? ""}`, design.state));
  const curves = curveCharts(panel.signal);
  const tone = badge?.tone ?? "accent";
  const tables = design.parts.map((part) => el("table.comparison", bodiesOf([part])));
  const figures = el("div.figure-tables", { "--own": `var(--${tone})` }, tables);
  panel.body.append(
    el(
      "div.stack",
      remarks(design),
      design.curves.length > 0 && curves.node,
      figures,
      cases(design),
      logs(design, viewModel.units),
    ),
  );
  await curves.show(design.curves, new Map([[trial, { tone }]]));
}

function remarks({ imported, traits }) {
  return [
    imported &&
      el("p.notice.warn", "Imported: these figures rest on outputs that this job has not simulated."),
    traits.length > 0 && el("p.notice.warn", `${traits.join(". ")}.`),
  ];
}

function cases(design) {
  return design.cases && el("section.cases", el("h3", "Case by case"), byCase(design.cases, "Cases"));
}

function logs({ attempts, more_attempts }, units) {
  const fold = (attempt) => {
    const [cause] = attempt.error.split("\n");
    return el(
      "details.failure",
      { open: attempt === attempts.find(({ log, error }) => log || error) },
      el(
        "summary",
        el(
          "span",
          [attempt.stage, attempt.case].filter(Boolean).join(", "),
          el("small", [attempt.verdict, cause].filter(Boolean).join(": ")),
        ),
      ),
      attemptLog(attempt, "", units),
    );
  };
  return (
    attempts.length > 0 &&
    el(
      "section",
      el("h3", "Simulations"),
      attempts.map(fold),
      more_attempts > 0 && el("p.quiet", `And ${counted(more_attempts, "more attempt")}.`),
    )
  );
}
