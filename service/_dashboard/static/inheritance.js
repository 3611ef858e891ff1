// What a fork took over from its parent.

import { el, redraw } from "./dom.js";
import { count } from "./format.js";

export function inheritanceView(actions) {
  const node = el("section.card.inheritance", { "aria-label": "Origin", hidden: true });
  let known = false;

  /** It never changes, so it is drawn once. */
  async function show({ inheritance, timing }) {
    if (!inheritance || known) return;
    [known, node.hidden] = [true, false];
    const draw = (...parent) => redraw(node, el("h2", "Continues run ", parent), inherited(inheritance));
    draw(inheritance.parent);
    if (!actions) return;
    const parent = await actions.statusOf(inheritance.parent).catch((error) => error);
    // A later run may have taken the id of a deleted one.
    if (parent.status === 404 || Date.parse(parent.timing?.created) > Date.parse(timing.created))
      draw(inheritance.parent, ", which has been deleted");
    else if (parent.id) draw(el("a", { href: `#/runs/${parent.id}` }, parent.id));
  }
  return { node, show };
}

export function inherited({ simulations, kept, imported, designs, feasible, outside, notes }) {
  const figures = [
    [`${count(kept)} of ${count(simulations)}`, "simulations kept"],
    imported > 0 && [count(imported), "imported, to guide the search only"],
    [count(designs), "designs judged anew"],
    [count(feasible), "of them feasible"],
    outside > 0 && [count(outside), "not allowed by the new variables"],
  ];
  return [
    el(
      "div.figures",
      figures.filter(Boolean).map(([number, words]) => el("div", el("b", number), el("small", words))),
    ),
    el(
      "ul.sentences",
      notes.map((note) => el("li", note)),
    ),
  ];
}
