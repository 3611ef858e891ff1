// Parallel coordinates. Plotly's own need WebGL and eval, which remote desktops and our policy do not offer.

import { figure } from "./format.js";
import { marked, marks, picksOf } from "./marks.js";
import { brushed } from "./picking.js";
import { axis, colour, plain } from "./plot.js";

const MOST_LINES = 150;
const NUMBERS_AT = -0.45;

export function parallelAxes(viewModel, width) {
  const { goals, front, whole, ranges } = viewModel;
  const places = [...goals.keys()];
  const scales = goals.map((goal, place) => scaleOf(goal, place, viewModel));
  const heights = ({ objectives }) => scales.map((scale, place) => scale.height(objectives[place]));
  const [sample, behind] = [front, whole].map((points) =>
    points.filter((_, place) => place % Math.ceil(points.length / MOST_LINES) === 0),
  );
  const trace = (points, opacity, dash) => ({
    x: points.flatMap(() => [...places, null]),
    y: points.flatMap((point) => [...heights(point), null]),
    mode: "lines",
    hoverinfo: "skip",
    opacity,
    line: { color: colour("dots"), width: dash === "dot" ? 1.2 : 0.7, dash },
  });
  const lines = (points, opacity) => [
    trace(
      points.filter(({ imported }) => !imported),
      opacity,
      "solid",
    ),
    trace(
      points.filter(({ imported }) => imported),
      opacity,
      "dot",
    ),
  ];
  // The numbers stand apart, left of the first axis, as candidates may meet on it.
  const downwards = (points) => points.toSorted((a, b) => heights(b)[0] - heights(a)[0]);
  const labelled = downwards(marked(viewModel));
  const gap = Math.min(0.14, 1 / labelled.length);
  const path = (point) => ({
    x: [NUMBERS_AT, ...places],
    y: [0.95 - gap * labelled.indexOf(point), ...heights(point)],
  });
  const layout = frame(goals, scales, width / (goals.length + 0.5));
  layout.shapes.push(
    ...goals.flatMap(({ name }, x) => (ranges.has(name) ? [handle(x, ranges.get(name), scales[x])] : [])),
  );
  return {
    data: [
      ...lines(behind, 0.12),
      ...lines(sample, sample.length > 50 ? 0.4 : 0.7),
      ...marks(viewModel, path),
    ],
    layout,
    picks: picksOf(
      viewModel,
      downwards([...sample, ...behind]),
      (point) => ({ x: places, y: heights(point) }),
      path,
    ),
    brush: ({ start, y }) => {
      const place = Math.min(Math.max(Math.round(start), 0), goals.length - 1);
      const { value } = scales[place];
      return !y || value(0) === value(1) ? [] : [brushed(goals[place], y.map(value), [value(0), value(1)])];
    },
  };
}

/** The stretch of an axis that the filter lets through. */
function handle(x, range, { height }) {
  const [y0, y1] = range.map((value) => Math.min(1, height(value)));
  const across = { xsizemode: "pixel", xanchor: x, x0: -7, x1: 7 };
  return {
    type: "rect",
    ...across,
    y0,
    y1,
    fillcolor: colour("accent-wash"),
    line: { color: colour("accent"), width: 1.5 },
  };
}

/** 1 is the best value. A front's worst values can lie so far out that all else merges, so those are cut off. */
function scaleOf({ maximize }, place, viewModel) {
  const { front, whole, unfiltered = [] } = viewModel;
  const sign = maximize ? -1 : 1;
  const costs = (points) => points.map(({ objectives }) => sign * objectives[place]).sort((a, b) => a - b);
  // With the job's own front and candidates, so that the axes stay still under a brush.
  const [labelled, usual] = [[...marked(viewModel), ...unfiltered], whole.length ? whole : front];
  const [all, middle] = [costs([...front, ...whole, ...labelled]), costs(usual)];
  const [best, typical, last] = [all[0], middle[Math.floor(middle.length / 2)], all.at(-1)];
  const reach = Math.max(4 * (typical - best), 1.25 * (costs(labelled).at(-1) - best));
  const worst = reach > 0 ? Math.min(last, best + reach) : last;
  const beyond = maximize ? "≤ " : "≥ ";
  return {
    top: figure(sign * best),
    bottom: `${worst < last ? beyond : ""}${figure(sign * worst)}`,
    height: (value) => (best === worst ? 1 : Math.max(0, (worst - sign * value) / (worst - best))),
    value: (height) => sign * (worst - height * (worst - best)),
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
      ticktext: goals.map(({ name, unit }) =>
        [name, unit && `(${unit})`]
          .filter(Boolean)
          .map((line) => plain(line, Math.max(8, Math.floor(room / 7))))
          .join("<br>"),
      ),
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
