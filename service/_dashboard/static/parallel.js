// Parallel coordinates. Plotly's own need WebGL and eval, which remote desktops and our policy do not offer.

import { figure } from "./format.js";
import { marks } from "./marks.js";
import { axis, colour, plain } from "./plot.js";

const MOST_LINES = 150;
const NUMBERS_AT = -0.45;

export function parallelAxes(viewModel, width) {
  const { goals, front, candidates } = viewModel;
  const places = [...goals.keys()];
  const scales = goals.map((goal, place) => scaleOf(goal, place, viewModel));
  const heights = ({ objectives }) => scales.map((scale, place) => scale.height(objectives[place]));
  const sample = front.filter((_, place) => place % Math.ceil(front.length / MOST_LINES) === 0);
  const lines = {
    x: sample.flatMap(() => [...places, null]),
    y: sample.flatMap((point) => [...heights(point), null]),
    mode: "lines",
    hoverinfo: "skip",
    opacity: sample.length > 50 ? 0.4 : 0.7,
    line: { color: colour("dots"), width: 0.7 },
  };
  // The numbers stand apart, left of the first axis, as candidates may meet on it.
  const downwards = candidates.toSorted((a, b) => heights(b)[0] - heights(a)[0]);
  const gap = Math.min(0.14, 1 / candidates.length);
  const path = (point) => ({
    x: [NUMBERS_AT, ...places],
    y: [0.95 - gap * downwards.indexOf(point), ...heights(point)],
  });
  return { data: [lines, ...marks(viewModel, path)], layout: frame(goals, scales, width / (goals.length + 0.5)) };
}

/** 1 is the best value. A front's worst values can lie so far out that all else merges, so those are cut off. */
function scaleOf({ maximize }, place, { front, candidates }) {
  const sign = maximize ? -1 : 1;
  const costs = (points) => points.map(({ objectives }) => sign * objectives[place]).sort((a, b) => a - b);
  const all = costs([...front, ...candidates]);
  const [best, typical, last] = [all[0], all[Math.floor(all.length / 2)], all.at(-1)];
  const reach = Math.max(4 * (typical - best), 1.25 * (costs(candidates).at(-1) - best));
  const worst = reach > 0 ? Math.min(last, best + reach) : last;
  const beyond = maximize ? "≤ " : "≥ ";
  return {
    top: figure(sign * best),
    bottom: `${worst < last ? beyond : ""}${figure(sign * worst)}`,
    height: (value) => (best === worst ? 1 : Math.max(0, (worst - sign * value) / (worst - best))),
  };
}

function frame(goals, scales, room) {
  const places = [...goals.keys()];
  const label = (x, y, text) => ({ x, y, text, showarrow: false, font: { size: room > 65 ? 11 : 9 } });
  const upright = (x) => ({
    type: "line",
    x0: x,
    x1: x,
    y0: 0,
    y1: 1,
    layer: "below",
    line: { color: colour("quiet"), width: 1 },
  });
  return {
    annotations:
      room > 50 ? scales.flatMap(({ top, bottom }, x) => [label(x, 1.08, top), label(x, -0.07, bottom)]) : [],
    shapes: places.map(upright),
    xaxis: axis("", {
      tickvals: places,
      ticktext: goals.map(({ name }) => plain(name, Math.max(8, Math.floor(room / 7)))),
      tickfont: { color: colour("text") },
      range: [NUMBERS_AT - 14 / room, goals.length - 1 + 25 / room],
      showgrid: false,
      showline: false,
      fixedrange: true,
    }),
    yaxis: { visible: false, range: [-0.11, 1.13], fixedrange: true },
    uirevision: "parallel",
  };
}
