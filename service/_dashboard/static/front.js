// The front with the candidates marked: a ranking for one objective, a scatter for two, else parallel axes.

import { card, el, options, redraw } from "./dom.js";
import { counted } from "./format.js";
import { described, marks } from "./marks.js";
import { parallelAxes } from "./parallel.js";
import { Chart, axis, colour, plain } from "./plot.js";

const ALL = "all";
const MOST_PAIRED = 6;

export function frontView(signal) {
  const { node, heading, hint, header, body } = card("Trade-offs", "front");
  const chart = new Chart("The best designs, with the candidates marked", signal);
  const axes = el("select", { "aria-label": "Objectives to show", hidden: true, onchange: () => draw() });
  header.append(axes);
  body.append(chart.node);
  let viewModel;

  function draw() {
    const { goals } = viewModel;
    const parallel = goals.length > 2 && axes.value === ALL;
    heading.textContent = goals.length === 1 ? "Best designs" : "Trade-offs";
    hint.textContent = `${explanation(viewModel, parallel)} ${viewModel.notes.front}`.trim();
    return chart.draw((width) => {
      if (goals.length === 1) return ranking(viewModel);
      return parallel ? parallelAxes(viewModel, width) : scatter(viewModel, axes.value.split(",").map(Number));
    });
  }

  function show(latest) {
    viewModel = latest;
    redraw(axes, options(choices(viewModel.goals)));
    axes.hidden = axes.length < 2;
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

function explanation({ goals, front }, parallel) {
  if (goals.length === 1) return "The population from best to worst, with the candidates numbered.";
  if (parallel) return "Each line is a design on the front. Up is better.";
  return `${counted(front.length, "design")} on the front, with the candidates numbered.`;
}

function goalAxis({ name, maximize }) {
  return axis(`${plain(name, 24)} (${maximize ? "higher" : "lower"} is better)`);
}

function dots(points, goals, x, y) {
  return {
    x: points.map(x),
    y: points.map(y),
    text: points.map((point) => described(point, goals)),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: colour("dots"), size: points.length > 300 ? 5 : 7, opacity: 0.75 },
  };
}

function scatter(viewModel, [across, up]) {
  const [x, y] = [across, up].map((place) => (point) => point.objectives[place]);
  return {
    data: [
      dots(viewModel.front, viewModel.goals, x, y),
      ...marks(viewModel, (point) => ({ x: [x(point)], y: [y(point)] })),
    ],
    layout: {
      xaxis: goalAxis(viewModel.goals[across]),
      yaxis: goalAxis(viewModel.goals[up]),
      uirevision: `${across},${up}`,
    },
  };
}

function ranking(viewModel) {
  const [goal] = viewModel.goals;
  const y = (point) => point.objectives[0];
  const byTrial = new Map([...viewModel.population, ...viewModel.candidates].map((point) => [point.trial, point]));
  const ranked = [...byTrial.values()].sort((a, b) => (goal.maximize ? y(b) - y(a) : y(a) - y(b)));
  const ranks = new Map(ranked.map(({ trial }, place) => [trial, place + 1]));
  const x = ({ trial }) => ranks.get(trial);
  return {
    data: [dots(ranked, viewModel.goals, x, y), ...marks(viewModel, (point) => ({ x: [x(point)], y: [y(point)] }))],
    layout: { xaxis: axis("rank"), yaxis: goalAxis(goal) },
  };
}
