// Each candidate's outputs, case by case.

import { card, el, redraw, scrolling } from "./dom.js";
import { candidateColour } from "./plot.js";

const UNFOLDED_ROWS = 12;

export function casesView() {
  const { node, hint, body } = card("Cases", "cases");

  function show({ cases, notes }) {
    node.hidden = !cases.length;
    hint.textContent = notes.cases;
    redraw(body, cases.map(design));
  }
  return { node, show };
}

function design({ trial, outputs, rows, note }, place) {
  const chip = el("span.chip", { "--chip": `var(--${candidateColour(place)})` }, place + 1);
  const head = el(
    "tr",
    ["Case", ...outputs].map((name) => el("th", { scope: "col" }, name)),
  );
  return el(
    "details",
    { open: place === 0 && rows.length <= UNFOLDED_ROWS },
    el("summary", chip, `Design ${place + 1}, trial ${trial}`),
    scrolling(
      `Cases of design ${place + 1}`,
      el("table.by-case", el("thead", head), el("tbody", rows.map(row))),
    ),
    note && el("small", note),
  );
}

function row({ name, given, role, texts }) {
  const aside = [given, role].filter(Boolean).join("; ");
  return el(
    `tr.${role && "marked"}`,
    el("th", { scope: "row" }, name, aside && el("small", aside)),
    texts.map((text) => el("td", text)),
  );
}
