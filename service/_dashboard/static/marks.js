// How charts show a design.

import { figure } from "./format.js";
import { badgesOf, colour, plain } from "./plot.js";

const MOST_DESCRIBED = 12;

export function facts({ objectives, imported }, goals) {
  const lines = goals
    .slice(0, MOST_DESCRIBED)
    .map(({ name, unit }, place) => `${name}: ${figure(objectives[place], unit)}`);
  return imported ? [...lines, "imported, not simulated"] : lines;
}

export function described(point, goals, title = `Trial ${point.trial}`) {
  return [`<b>${title}</b>`, ...facts(point, goals).map((line) => plain(line, 90))].join("<br>");
}

/** The candidates, then the pinned designs. */
export function marked({ candidates, pins }) {
  return [...candidates, ...pins];
}

/** A trace for each of those, the first on top. `path` gives its lists x and y; the first point bears its label. */
export function marks(viewModel, path) {
  const badges = badgesOf(viewModel.comparison);
  const traces = marked(viewModel).map((point) => {
    const { x, y } = path(point);
    const { label, tone, pinned } = badges.get(point.trial);
    return {
      x,
      y,
      text: x.map((_, step) => (step ? "" : label)),
      hovertext: described(point, viewModel.goals, `Design ${label}, trial ${point.trial}`),
      hoverinfo: "text",
      mode: "lines+markers+text",
      cliponaxis: false,
      textfont: { color: colour("card"), size: 11, weight: 700 },
      line: { color: colour(tone), width: 2, dash: pinned ? "dash" : "solid" },
      marker: {
        color: colour(tone),
        symbol: pinned ? "square" : "circle",
        opacity: 1,
        size: x.map((_, step) => (step ? 8 : pinned ? 19 : 21)),
        line: { color: colour("card"), width: 1 },
      },
    };
  });
  return traces.reverse();
}

/** What can be chosen in a chart: each design once, the marked ones first. */
export function picksOf(viewModel, others, path, markPath = path) {
  const own = marked(viewModel);
  const taken = new Set(own.map(({ trial }) => trial));
  const pick = (point, route, radius) => ({
    radius,
    trial: point.trial,
    words: `Trial ${point.trial}: ${facts(point, viewModel.goals).join(", ")}`,
    ...route(point),
  });
  return [
    ...own.map((point) => pick(point, markPath, markPath === path ? 10 : 2)),
    ...others
      .filter(({ trial }) => !taken.has(trial) && taken.add(trial))
      .map((point) => pick(point, path, 0)),
  ];
}
