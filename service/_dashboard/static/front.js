// The front with the candidates marked: a ranking for one objective, a scatter for two, else parallel axes.

import { card, el, options, redraw } from "./dom.js";
import { counted } from "./format.js";
import { described, marked, marks, picksOf } from "./marks.js";
import { parallelAxes } from "./parallel.js";
import { brushed, makePickable } from "./picking.js";
import { Chart, axis, colour, titled } from "./plot.js";

const ALL = "all";
const MOST_PAIRED = 6;
const PALE = 0.25;
const DRAGS = [
  ["filter", "Drag to filter"],
  ["zoom", "Drag to zoom"],
];

export function frontView(signal, actions) {
  const { node, heading, hint, header, body } = card("Trade-offs", "front");
  const chart = new Chart("The best designs, with the candidates marked", signal);
  const axes = el("select", { "aria-label": "Objectives to show", hidden: true, onchange: () => draw() });
  const drag = el(
    "select.drag",
    { "aria-label": "What a drag does", onchange: () => draw() },
    options(DRAGS),
  );
  const key = el("ul.legend");
  header.append(el("div.selects", axes, actions && drag));
  body.append(actions ? makePickable(chart, actions) : chart.node, key);
  let viewModel;

  function draw() {
    const { goals } = viewModel;
    const parallel = goals.length > 2 && axes.value === ALL;
    heading.textContent = goals.length === 1 ? "Best designs" : "Trade-offs";
    hint.textContent = `${explanation(viewModel, parallel)} ${viewModel.notes.front}`.trim();
    drag.hidden = parallel;
    return chart.draw((width) => {
      if (!viewModel.front.length && !viewModel.whole.length) return "No design passes the filter.";
      const figure = parallel
        ? parallelAxes(viewModel, width)
        : goals.length === 1
          ? ranking(viewModel)
          : scatter(viewModel, axes.value.split(",").map(Number));
      if (actions && (parallel || drag.value === "filter")) figure.layout.dragmode = false;
      else figure.brush = null;
      return figure;
    });
  }

  function show(latest) {
    viewModel = { whole: [], ranges: new Map(), ...latest };
    redraw(axes, options(choices(viewModel.goals)));
    axes.hidden = axes.length < 2;
    const explained = viewModel.goals.filter(({ description }) => description);
    redraw(
      key,
      explained.map(({ name, description }) => el("li", el("b", name), description)),
    );
    return draw();
  }
  return { node, show };
}

function choices(goals) {
  const pairs = goals.flatMap((first, x) =>
    goals.slice(x + 1).map((second, gap) => [`${x},${x + gap + 1}`, `${first.name} and ${second.name}`]),
  );
  return goals.length === 2
    ? pairs
    : [[ALL, "All objectives"], ...(goals.length <= MOST_PAIRED ? pairs : [])];
}

function explanation({ goals, front, whole, population, filtered }, parallel) {
  const imported = [...front, ...population].some((point) => point.imported);
  const mark = imported ? ` ${parallel ? "Dotted lines" : "Rings"} are imported, not simulated.` : "";
  if (goals.length === 1) return `The population from best to worst, with the candidates numbered.${mark}`;
  const which = filtered
    ? `the filtered front${whole.length ? ", over the whole one in pale" : ""}`
    : "the front";
  if (parallel) return `Each line is a design on ${which}. Up is better.${mark}`;
  return `${counted(front.length, "design")} on ${which}. The candidates are numbered.${mark}`;
}

export function goalAxis({ name, unit, maximize }) {
  return axis(`${titled(name, unit, 24)}, ${maximize ? "higher" : "lower"} is better`);
}

function dots(points, goals, path, opacity = 0.75) {
  return {
    x: points.flatMap((point) => path(point).x),
    y: points.flatMap((point) => path(point).y),
    text: points.map((point) => described(point, goals)),
    hoverinfo: "text",
    mode: "markers",
    marker: {
      color: colour("dots"),
      size: points.length > 300 ? 5 : 7,
      symbol: points.map(({ imported }) => (imported ? "circle-open" : "circle")),
      opacity,
    },
  };
}

/** Dashed lines where the filter cuts the axis `along`. */
function limits({ ranges }, { name }, along) {
  const across = along === "x" ? "y" : "x";
  return (ranges.get(name) ?? []).filter(Number.isFinite).map((value) => ({
    type: "line",
    [`${across}ref`]: "paper",
    [`${across}0`]: 0,
    [`${across}1`]: 1,
    [`${along}0`]: value,
    [`${along}1`]: value,
    line: { color: colour("accent"), width: 1.5, dash: "dash" },
  }));
}

function scatter(viewModel, [across, up]) {
  const { goals, front, whole } = viewModel;
  const path = ({ objectives }) => ({ x: [objectives[across]], y: [objectives[up]] });
  return {
    data: [dots(whole, goals, path, PALE), dots(front, goals, path), ...marks(viewModel, path)],
    layout: {
      xaxis: goalAxis(goals[across]),
      yaxis: goalAxis(goals[up]),
      shapes: [...limits(viewModel, goals[across], "x"), ...limits(viewModel, goals[up], "y")],
      uirevision: `${across},${up}`,
    },
    picks: picksOf(
      viewModel,
      [...front, ...whole].sort((a, b) => a.objectives[across] - b.objectives[across]),
      path,
    ),
    brush: ({ x, y, ranges }) => [brushed(goals[across], x, ranges[0]), brushed(goals[up], y, ranges[1])],
  };
}

function ranking(viewModel) {
  const [goal] = viewModel.goals;
  const y = (point) => point.objectives[0];
  const byTrial = new Map(
    [...viewModel.population, ...marked(viewModel)].map((point) => [point.trial, point]),
  );
  const ranked = [...byTrial.values()].sort((a, b) => (goal.maximize ? y(b) - y(a) : y(a) - y(b)));
  const ranks = new Map(ranked.map(({ trial }, place) => [trial, place + 1]));
  const path = (point) => ({ x: [ranks.get(point.trial)], y: [y(point)] });
  return {
    data: [dots(ranked, viewModel.goals, path, viewModel.filtered ? PALE : 0.75), ...marks(viewModel, path)],
    layout: { xaxis: axis("rank"), yaxis: goalAxis(goal), shapes: limits(viewModel, goal, "y") },
    picks: picksOf(viewModel, ranked, path),
    brush: (box) => [brushed(goal, box.y, box.ranges[1])],
  };
}
