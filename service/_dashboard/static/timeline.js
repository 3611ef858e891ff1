// The workers: how many were busy over the whole run, and what each did last.

import { card, el, redraw } from "./dom.js";
import { counted, duration, figure } from "./format.js";
import { Chart, axis, colour, plain } from "./plot.js";

const MOST_LANES = 32;
const LANE_HEIGHT = 18;
const TIME_UNITS = [
  ["days", 86400],
  ["h", 3600],
  ["min", 60],
];
/** Of a bar's length. Results take varying times to come back, so bars of one slot can seem to overlap. */
const OVERLAP = 0.05;
const FAINTEST = 0.02;
const STAGE_COLOURS = ["accent", "design-2", "design-3", "design-5"];

export function timelineView(signal) {
  const { node, hint, body } = card("Workers", "timeline");
  const whole = new Chart("Simulators running over the whole run", signal);
  const latest = new Chart("The latest simulations by worker", signal);
  const caption = el("h3");
  const legend = el("ul.legend");
  body.append(whole.node, caption, latest.node, legend);

  function show({ activity: { load, spans }, steps }, { state }) {
    hint.textContent = load.busy.length ? words(load, state === "running") : "";
    const stages = steps.filter(({ text }) => text === null).map(({ name }) => name);
    const lanes = lanesOf(spans);
    const shown = lanes.slice(0, MOST_LANES);
    const kinds = kindsOf(shown, stages);
    caption.textContent = `The latest simulations${lanes.length > shown.length ? `, in ${shown.length} of ${lanes.length} rows` : ""}`;
    caption.hidden = latest.node.hidden = !spans.length;
    redraw(
      legend,
      kinds.map(({ name, tone }) => el("li", el("i", { "--chip": `var(--${tone})` }), name)),
    );
    const absence = stages.length
      ? "No simulation has ended yet."
      : "This job has only formulas, which need no workers.";
    return Promise.all([
      whole.draw(() => (load.busy.length ? loadCurve(load) : absence)),
      latest.draw((width) => bars(shown, kinds, width)),
    ]);
  }
  return { node, show };
}

function meanOf({ busy }) {
  return busy.reduce((sum, each) => sum + each, 0) / busy.length;
}

/** From the chart's own numbers, so that the two cannot disagree. */
function words(load, running) {
  const mean = Number(meanOf(load).toPrecision(2));
  return [
    `Over these ${duration(load.step * load.busy.length)}, ${figure(mean)} ${mean === 1 ? "simulator was" : "simulators were"} running on average (dashed).`,
    load.stopped >= 1 && `The ${duration(load.stopped)} for which the run was stopped are left out.`,
    running && "A simulation is drawn once it has ended.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** The unit that suits an axis which ends at this time, with its length in seconds. */
function timeUnit(seconds) {
  return TIME_UNITS.find(([, length]) => seconds >= 3 * length) ?? ["s", 1];
}

function timeAxis(unit, range) {
  return axis(`run time (${unit})`, { nticks: innerWidth < 600 ? 4 : 7, tickangle: 0, range });
}

function loadCurve(load) {
  const { start, step, busy } = load;
  const end = start + step * busy.length;
  const [unit, length] = timeUnit(end);
  const trace = {
    x: busy.map((_, place) => (start + (place + 0.5) * step) / length),
    y: busy,
    text: busy.map((count) => `${figure(count)} running`),
    hoverinfo: "text",
    mode: "lines",
    line: { color: colour("accent"), width: 1.5, shape: "hvh" },
    fill: "tozeroy",
    fillcolor: colour("accent-wash"),
  };
  const line = { color: colour("text"), width: 1, dash: "dash" };
  const mean = { type: "line", xref: "paper", x0: 0, x1: 1, y0: meanOf(load), y1: meanOf(load), line };
  const xaxis = timeAxis(unit, [start / length, end / length]);
  const yaxis = axis("simulators", { range: [0, 1.05 * Math.max(1, ...busy)], fixedrange: true });
  return { data: [trace], layout: { height: 165, hovermode: "x", xaxis, yaxis, shapes: [mean] } };
}

/** A worker gets as many lanes as it ran simulations at once. */
function lanesOf(spans) {
  const lanes = [];
  for (const span of [...spans].sort((a, b) => a.started - b.started)) {
    const fits = (last) => last.ended <= span.started + OVERLAP * (span.ended - span.started) + 1e-6;
    const lane = lanes.find(({ worker, spans }) => worker === span.worker && fits(spans.at(-1)));
    if (lane) lane.spans.push(span);
    else lanes.push({ worker: span.worker, spans: [span] });
  }
  return lanes.sort((a, b) => a.worker.localeCompare(b.worker));
}

/** Bars that share a colour: each stage's results, then the two kinds of trouble, which are drawn on top. */
function kindsOf(lanes, stages) {
  const spans = lanes.flatMap((lane, y) => lane.spans.map((span) => ({ ...span, y })));
  const kinds = stages.map((name, place) => ({
    name,
    tone: STAGE_COLOURS[place % STAGE_COLOURS.length],
    spans: spans.filter(({ stage, verdict }) => stage === name && ["ok", "remade"].includes(verdict)),
  }));
  kinds.push({
    name: "tried again",
    tone: "amber",
    trouble: true,
    spans: spans.filter(({ verdict }) => !["ok", "remade", "failed"].includes(verdict)),
  });
  kinds.push({
    name: "failed",
    tone: "bad",
    trouble: true,
    spans: spans.filter(({ verdict }) => verdict === "failed"),
  });
  return kinds.filter(({ spans }) => spans.length);
}

function described({ size, trial, stage, verdict, started, ended }) {
  return `<b>${size > 1 ? counted(size, "trial") : `Trial ${trial}`}</b><br>${plain(stage)}: ${verdict}<br>${duration(ended - started)}`;
}

/** Workers' names differ at the end. */
function tail(name, length) {
  return name.length > length ? `…${name.slice(1 - length)}` : name;
}

function bars(lanes, kinds, width) {
  const all = lanes.flatMap(({ spans }) => spans);
  const ends = [Math.min(...all.map(({ started }) => started)), Math.max(...all.map(({ ended }) => ended))];
  const [unit, length] = timeUnit(ends[1]);
  const pixels = ({ started, ended }) => (0.7 * width * (ended - started)) / (ends[1] - ends[0]) || 1;
  const data = kinds.map(({ tone, spans, trouble }) => ({
    type: "bar",
    orientation: "h",
    base: spans.map(({ started }) => started / length),
    x: spans.map(({ started, ended }) => (ended - started) / length),
    y: spans.map(({ y }) => y),
    width: 0.75,
    hovertext: spans.map(described),
    hoverinfo: "text",
    marker: {
      color: colour(tone),
      // Plotly widens a bar to a whole pixel, so many short ones would look like steady work.
      opacity: spans.map((span) => (trouble ? 1 : Math.min(1, Math.max(pixels(span), FAINTEST)))),
      line: { color: colour("card"), width: spans.map((span) => (pixels(span) > 4 ? 0.7 : 0)) },
    },
  }));
  const ticktext = lanes.map(({ worker }, y) =>
    worker === lanes[y - 1]?.worker ? "" : plain(tail(worker, Math.floor(width / 32))),
  );
  const yaxis = axis("", {
    tickvals: [...lanes.keys()],
    ticktext,
    range: [lanes.length - 0.5, -0.5],
    showgrid: false,
    fixedrange: true,
    ticklabelstandoff: 6,
  });
  const height = 80 + LANE_HEIGHT * Math.max(lanes.length, 2);
  const xaxis = timeAxis(
    unit,
    ends.map((end) => end / length),
  );
  return { data, layout: { height, barmode: "overlay", xaxis, yaxis, uirevision: null } };
}
