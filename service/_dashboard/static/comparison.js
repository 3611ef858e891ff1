// The candidates side by side.

import { card, el, empty, meter, redraw, scrolling } from "./dom.js";
import { candidateColour } from "./plot.js";

export function comparisonView() {
  const { node, heading, hint, body } = card("Candidates", "candidates");

  function show({ comparison }) {
    const { feasible, headings, parts, undecided } = comparison;
    heading.textContent = feasible || !headings.length ? "Candidates" : "Nearest misses";
    hint.textContent = explanation(comparison);
    if (undecided) return redraw(body, empty("No design is known to be feasible. The warning above says why."));
    if (!headings.length)
      return redraw(body, empty("Designs appear here when the first ones have been judged."));
    const head = el("tr", el("td"), headings.map(designHeading));
    const table = el(
      `table.comparison.${feasible ? "" : "misses"}`,
      el("thead", head),
      parts.map((entry) => part(entry, headings.length)),
    );
    redraw(body, scrolling("Designs side by side", table));
  }
  return { node, show };
}

function explanation({ feasible, headings, parts }) {
  if (!feasible) return headings.length ? "No design meets every constraint. These come nearest." : "";
  const blurred = parts.some(({ rows }) =>
    rows.some(({ cells }) => cells.some(({ note }) => note.startsWith("≈"))),
  );
  const legend = blurred ? " ≈ 2 means equal to design 2 within the simulator's accuracy." : "";
  return `${headings.length > 1 ? "Clearly different designs, best first." : "The best design."}${legend}`;
}

function designHeading({ label, trial, traits }, place) {
  const chip = el("span.chip", { "--chip": `var(--${candidateColour(place)})` }, label);
  const title = el("div.design", chip, el("small", `trial ${trial}`));
  return el(
    "th",
    { scope: "col" },
    title,
    el(
      "ul.traits",
      traits.map((trait) => el("li", trait)),
    ),
  );
}

/** The style sheet hides the rows while the fold is closed. */
function part({ title, hint, rows, folded }, designs) {
  const fold = el("details", { open: !folded }, el("summary", title, el("small", hint)));
  return el(
    "tbody",
    el("tr.part", el("th", { colspan: designs + 1, scope: "rowgroup" }, fold)),
    rows.map(row),
  );
}

function row({ name, hint, cells }) {
  return el(
    "tr",
    el("th", { scope: "row" }, name, hint && el("small", { title: hint }, hint)),
    cells.map(cell),
  );
}

function cell({ text, exact, bar, tone, note, error, details }, place) {
  const asides = [error, note].map((aside) => aside && el("small", aside));
  const value = el("div", el("span", { title: exact }, text), asides);
  return el(
    `td.${tone}`,
    { "--chip": `var(--${candidateColour(place)})` },
    value,
    bar !== null && meter(bar),
    details.map((line) => el("small.detail", line)),
  );
}
