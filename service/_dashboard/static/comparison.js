// The candidates side by side.

import { card, chip, el, empty, meter, redraw, scrolling } from "./dom.js";
import { badgesOf, candidateColour } from "./plot.js";

/** With `actions`, a design opens on a click. */
export function comparisonView(actions) {
  const { node, heading, hint, body } = card("Candidates", "candidates");

  function show({ comparison, headline, filtered, front }) {
    const { feasible, headings, parts, undecided } = comparison;
    const misses = !feasible && headings.some(({ pinned }) => !pinned);
    heading.textContent = misses ? "Nearest misses" : "Candidates";
    hint.textContent = explanation(comparison, headline, misses);
    if (!headings.length)
      return redraw(body, empty(absence(undecided, filtered || front.length > 0, headline)));
    const badges = badgesOf(comparison);
    const head = el(
      "tr",
      el("td"),
      headings.map((each) => designHeading(each, badges.get(each.trial), actions)),
    );
    const table = el(`table.comparison.${misses ? "misses" : ""}`, el("thead", head), bodiesOf(parts));
    redraw(body, scrolling("Designs side by side", table));
  }

  // On the body, as a redrawn button keeps its first listeners.
  body.addEventListener("click", ({ target }) => {
    const { action, trial } = target.closest("[data-action]")?.dataset ?? {};
    if (action) actions[action](Number(trial));
  });
  return { node, show };
}

function absence(undecided, passedOver, headline) {
  if (passedOver) return `${headline}.`;
  return undecided
    ? "No design is known to be feasible. The warning above says why."
    : "Designs appear here when the first ones have been judged.";
}

function explanation({ feasible, headings, parts }, headline, misses) {
  if (misses) return "No design meets every constraint. These come nearest.";
  if (!feasible) return headings.length ? `${headline}.` : "";
  const blurred = parts.some(({ rows }) =>
    rows.some(({ cells }) => cells.some(({ note }) => note.startsWith("≈"))),
  );
  const legend = blurred ? " ≈ 2 means equal to design 2 within the simulator's accuracy." : "";
  const order = headings.filter(({ pinned }) => !pinned).length > 1 ? " The best is first." : "";
  const pins = headings.some(({ pinned }) => pinned) ? " Letters mark pinned designs." : "";
  return `${headline}.${order}${pins}${legend}`;
}

function designHeading({ trial, traits, pinned }, badge, actions) {
  const button = (action, label, ...content) =>
    el(
      "button.plain",
      { "data-action": action, "data-trial": trial, "aria-label": label, title: label },
      content,
    );
  const name = [chip(badge), el("small", `trial ${trial}`)];
  return el(
    "th",
    { scope: "col" },
    el(
      "div.design",
      actions ? button("open", `Open trial ${trial}`, name) : name,
      actions && pinned && button("unpin", `Unpin trial ${trial}`, "×"),
    ),
    el(
      "ul.traits",
      traits.map((trait) => el("li", trait)),
    ),
  );
}

export function bodiesOf(parts) {
  return parts.map((entry) => part(entry, entry.rows[0].cells.length));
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

function row({ name, description, hint, cells }) {
  return el(
    "tr",
    el(
      "th",
      { scope: "row" },
      name,
      description && el("span.description", description),
      hint && el("small", { title: hint }, hint),
    ),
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
