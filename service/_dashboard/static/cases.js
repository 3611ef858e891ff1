// Each candidate's outputs, case by case.

import { card, chip, el, redraw, scrolling } from "./dom.js";
import { badgesOf } from "./plot.js";

const UNFOLDED_ROWS = 12;

export function casesView() {
  const { node, hint, body } = card("Cases", "cases");

  function show({ cases, notes, comparison }) {
    node.hidden = !cases.length;
    hint.textContent = notes.cases;
    const badges = badgesOf(comparison);
    redraw(
      body,
      cases.map((table, place) => design(table, badges.get(table.trial), place)),
    );
  }
  return { node, show };
}

function design(table, badge, place) {
  return el(
    "details",
    { open: place === 0 && table.rows.length <= UNFOLDED_ROWS },
    el("summary", chip(badge), `Design ${badge.label}, trial ${table.trial}`),
    byCase(table, `Cases of design ${badge.label}`),
  );
}

export function byCase({ outputs, rows, note }, label) {
  const head = el(
    "tr",
    ["Case", ...outputs].map((name) => el("th", { scope: "col" }, name)),
  );
  return [
    scrolling(label, el("table.by-case", el("thead", head), el("tbody", rows.map(row)))),
    note && el("small", note),
  ];
}

function row({ name, given, role, texts }) {
  const aside = [given, role].filter(Boolean).join("; ");
  return el(
    `tr.${role && "marked"}`,
    el("th", { scope: "row" }, name, aside && el("small", aside)),
    texts.map((text) => el("td", text)),
  );
}
