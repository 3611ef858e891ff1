// How the best results improved over the run.

import { card, el, options, redraw } from "./dom.js";
import { count, duration, figure, spelled } from "./format.js";
import { Chart, axis, colour, plain, titled } from "./plot.js";

const OVERALL = "overall";

export function convergenceView(signal) {
  const { node, hint, header, body } = card("Convergence", "convergence");
  const chart = new Chart("Convergence over the run", signal);
  const measure = el("select", {
    "aria-label": "Measure of convergence",
    hidden: true,
    onchange: () => draw(),
  });
  header.append(measure);
  body.append(chart.node);
  let viewModel;

  function draw() {
    const goal = viewModel.goals[measure.value];
    hint.textContent = goal
      ? "The best value found so far."
      : "The front's hypervolume, as a share of the latest. The verdict above has its own scale.";
    return chart.draw(() => curve(viewModel.progress.points, goal));
  }

  function show(latest) {
    viewModel = latest;
    const several = viewModel.goals.length > 1;
    const goals = viewModel.goals.map((goal, place) => [place, `Best ${spelled(goal)}`]);
    redraw(measure, options(several ? [[OVERALL, "All objectives"], ...goals] : goals));
    measure.hidden = !several;
    return draw();
  }
  return { node, show };
}

function curve(points, goal) {
  const effort = points.at(-1).simulations ? "simulations" : "trials";
  const y = points.map((point) => (goal ? point.best[goal.name] : point.hypervolume));
  const text = points.map((point, place) => {
    const value = goal ? plain(figure(y[place], goal.unit)) : `${(100 * y[place]).toFixed(2)}%`;
    return `<b>${value}</b><br>${count(point[effort])} ${effort}<br>${duration(point.seconds)}`;
  });
  const trace = {
    x: points.map((point) => point[effort]),
    y,
    text,
    hoverinfo: "text",
    mode: points.length < 12 ? "lines+markers" : "lines",
    line: { color: colour("accent"), width: 2.5 },
    ...(goal ? {} : { fill: "tozeroy", fillcolor: colour("accent-wash") }),
  };
  const spansDecades = Math.min(...y) > 0 && Math.max(...y) > 1000 * Math.min(...y);
  const yaxis = goal
    ? axis(titled(goal.name, goal.unit), spansDecades ? { type: "log" } : {})
    : axis("hypervolume", { tickformat: ".0%", range: [0, 1.05] });
  const xaxis = axis(effort, { rangemode: "tozero" });
  return { data: [trace], layout: { xaxis, yaxis, hovermode: "x", uirevision: goal?.name ?? OVERALL } };
}
