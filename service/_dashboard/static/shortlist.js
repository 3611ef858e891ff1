// Another shortlist, with no simulation: the form, the banner that shows what is on, and the request.

import { Refusal, ask, viewPath } from "./api.js";
import { added, choiceFrom, rangeIn, rangesOf, replaced, weightIn, without } from "./choice.js";
import { alertNotice } from "./dialog.js";
import { el, redraw } from "./dom.js";

/** `draw` gets each view model, with the views of the chosen designs in place of the job's own. */
export function shortlistControls(run, query, signal, draw) {
  const notice = alertNotice();
  const banner = el("div.chosen", { role: "region", "aria-label": "Your choice", hidden: true });
  const form = shortlistForm(attempt);
  let choice = choiceFrom(query);
  let own, shown;
  let queue = Promise.resolve();

  /** One at a time, so that a live update cannot overtake a change. */
  function inTurn(step) {
    const done = queue.then(step);
    queue = done.catch(() => {});
    return done;
  }

  async function viewModelFor(wanted) {
    if (!String(wanted)) return own;
    const views = await ask(viewPath(run, `/shortlist?${wanted}`), { signal });
    const context = {
      whole: views.filtered ? own.front : [],
      unfiltered: own.candidates,
      ranges: rangesOf(wanted),
    };
    return { ...own, ...views, ...context };
  }

  function present(viewModel, applied = true) {
    shown = viewModel;
    banner.hidden = !String(choice);
    redraw(banner, bannerOf(choice, own, applied));
    return draw(viewModel);
  }

  function follow(latest) {
    return inTurn(async () => {
      if (!own) form.fill(choice, latest);
      own = latest;
      try {
        await present(await viewModelFor(choice));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        [notice.textContent, notice.hidden] = [error.message, false];
        await present(own, false);
      }
    });
  }

  /** `edit` makes the next choice from the present one. One that the service refuses changes nothing. */
  function change(edit) {
    return inTurn(async () => {
      const wanted = edit(choice);
      form.node.ariaBusy = "true";
      const viewModel = await viewModelFor(wanted).finally(() => (form.node.ariaBusy = null));
      if (signal.aborted) return;
      [choice, notice.hidden] = [wanted, true];
      history.replaceState(null, "", `#/runs/${run}${String(choice) && `?${choice}`}`);
      form.fill(choice, own);
      await present(viewModel);
    });
  }

  /** Says what went wrong, and gives whether all went well. */
  async function attempt(edit) {
    try {
      await change(edit);
      return true;
    } catch (error) {
      [notice.textContent, notice.hidden] = [error.message, false];
      return false;
    }
  }

  banner.addEventListener("click", async ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    const { key, value } = button.dataset;
    await attempt((now) => (key ? without(now, key, value) : new URLSearchParams()));
    if (banner.hidden) form.node.focus({ preventScroll: true });
  });
  return {
    nodes: [form.node, notice, banner],
    follow,
    change,
    attempt,
    query: () => String(choice),
    now: () => ({ choice, viewModel: shown }),
  };
}

function bannerOf(choice, { goals }, applied) {
  const cut = [...choice.keys()].some((key) => key !== "pin");
  const title = choice.has("where") ? "Filter on" : cut ? "Your shortlist" : "Pinned";
  const tags = [...choice].map(([key, value]) => {
    const text = wordsFor(key, value, goals);
    return el("button.tag", { "data-key": key, "data-value": value, "aria-label": `Remove ${text}` }, text);
  });
  return [el("b", applied ? title : "Not applied"), tags, el("button.clear", "Clear all")];
}

function wordsFor(key, value, goals) {
  if (key === "weight") return `weight of ${weightIn(value).join(": ")}`;
  if (key !== "where")
    return { count: `count ${value}`, include: `with trial ${value}`, pin: `pinned trial ${value}` }[key];
  const range = rangeIn(value);
  if (!range) return value;
  const unit = goals.find(({ name }) => name === range.name)?.unit ?? "";
  const { name, low, high } = range;
  const exact = (number) => (Math.abs(number) >= 1e9 ? number.toExponential() : number);
  if (high === Infinity) return `${name} ≥ ${exact(low)} ${unit}`.trim();
  return `${low === -Infinity ? "" : `${exact(low)} ≤ `}${name} ≤ ${exact(high)} ${unit}`.trim();
}

function shortlistForm(attempt) {
  const labelled = (label, input) => el("label.field", el("span", label), input);
  const where = el("input", { spellcheck: "false", autocapitalize: "off" });
  const count = el("input", { type: "number", min: 1 });
  const include = el("input", { placeholder: "trial numbers", pattern: "[\\d,\\s]*" });
  const weightFields = el("div.weights");
  const weighting = el("details", el("summary", "Weights"), weightFields);
  let weights;

  async function onsubmit(event) {
    event.preventDefault();
    const given = [...weights]
      .filter(([, input]) => input.value)
      .map(([name, input]) => `${name}=${input.value}`);
    const applied = await attempt((choice) => {
      let next = where.value.trim() ? added(choice, "where", where.value.trim()) : choice;
      next = replaced(next, "count", count.value ? [count.value] : []);
      next = replaced(next, "include", include.value.match(/\d+/g) ?? []);
      return replaced(next, "weight", given);
    });
    if (applied) where.value = "";
  }

  function fill(choice, { goals, count: usual, example }) {
    weights ??= new Map(
      goals.map(({ name, weight }) => [
        name,
        el("input", { type: "number", min: 0, step: "any", placeholder: weight ?? "" }),
      ]),
    );
    if (!weightFields.childElementCount)
      weightFields.append(...[...weights].map(([name, input]) => labelled(name, input)));
    const chosen = new Map(choice.getAll("weight").map(weightIn));
    for (const [name, input] of weights) input.value = chosen.get(name) ?? "";
    [weighting.hidden, weighting.open] = [goals.length < 2, weighting.open || chosen.size > 0];
    [count.value, count.placeholder] = [choice.get("count") ?? "", usual];
    include.value = choice.getAll("include").join(", ");
    where.placeholder = `such as ${example}`;
  }

  const node = el(
    "form.card.shortlist",
    { onsubmit, tabindex: -1, "aria-label": "Another shortlist" },
    el(
      "div",
      el("h2", "Another shortlist"),
      el("p.quiet", "Nothing is simulated. You can also drag along the chart's axes."),
    ),
    labelled("Add a filter", where),
    labelled("Count", count),
    labelled("Include", include),
    el("button", "Apply"),
    weighting,
  );
  return { node, fill };
}
