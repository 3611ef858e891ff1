// The workers: how many were busy over the whole run, and what each did last.

import { card, el, redraw } from "./dom.js";
import { counted, duration, figure, percent } from "./format.js";
import { Chart, axis, colour, plain } from "./plot.js";

const MOST_LANES = 32;
const LANE_HEIGHT = 18;
const STAGE_COLOURS = ["accent", "design-2", "design-3", "design-5"];

export function timelineView(signal) {
  const { node, hint, body } = card("Workers", "timeline");
  const whole = new Chart("Busy slots over the whole run", signal);
  const latest = new Chart("The latest simulations by worker", signal);
  const caption = el("h3");
  const legend = el("ul.legend");
  body.append(whole.node, caption, latest.node, legend);

  function show({ activity: { load, spans }, steps }) {
    const stages = steps.filter(({ text }) => text === null).map(({ name }) => name);
    const lanes = lanesOf(spans);
    const shown = lanes.slice(0, MOST_LANES);
    const kinds = kindsOf(shown, stages);
    caption.textContent = `The latest simulations${lanes.length > shown.length ? `, in ${shown.length} of ${lanes.length} slots` : ""}`;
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

  function showStatus({ counts, timing }) {
    hint.textContent = counts.simulations
      ? `Simulators have used ${percent(timing.utilization)} of the slots' time.`
      : "";
  }
  return { node, show, showStatus };
}

/** Plotly shows times as UTC, so they are shifted to the reader's clock. */
function clock(seconds) {
  return 1000 * seconds - 60_000 * new Date(1000 * seconds).getTimezoneOffset();
}

function timeAxis(settings) {
  return axis("", { type: "date", nticks: innerWidth < 600 ? 3 : 5, tickangle: 0, ...settings });
}

function loadCurve({ start, step, busy }) {
  const trace = {
    x: busy.map((_, place) => clock(start + (place + 0.5) * step)),
    y: busy,
    text: busy.map((slots) => `${figure(slots)} busy`),
    hoverinfo: "text",
    mode: "lines",
    line: { color: colour("accent"), width: 1.5, shape: "hvh" },
    fill: "tozeroy",
    fillcolor: colour("accent-wash"),
  };
  const yaxis = axis("busy slots", { range: [0, 1.05 * Math.max(1, ...busy)], fixedrange: true });
  return { data: [trace], layout: { height: 150, hovermode: "x", xaxis: timeAxis(), yaxis } };
}

/** A worker gets as many lanes as it ran simulations at once. */
function lanesOf(spans) {
  const lanes = [];
  for (const span of [...spans].sort((a, b) => a.started - b.started)) {
    const fits = (last) =>
      last.ended <= span.started || (last.started === span.started && last.ended === span.ended);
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
    spans: spans.filter(({ verdict }) => !["ok", "remade", "failed"].includes(verdict)),
  });
  kinds.push({ name: "failed", tone: "bad", spans: spans.filter(({ verdict }) => verdict === "failed") });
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
  const data = kinds.map(({ tone, spans }) => ({
    type: "bar",
    orientation: "h",
    base: spans.map(({ started }) => clock(started)),
    x: spans.map(({ started, ended }) => 1000 * (ended - started)),
    y: spans.map(({ y }) => y),
    width: 0.75,
    hovertext: spans.map(described),
    hoverinfo: "text",
    marker: {
      color: colour(tone),
      line: { color: colour("card"), width: spans.length < (width / 8) * lanes.length ? 0.7 : 0 },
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
  const height = 70 + LANE_HEIGHT * Math.max(lanes.length, 2);
  const all = lanes.flatMap(({ spans }) => spans);
  const range = [
    Math.min(...all.map(({ started }) => started)),
    Math.max(...all.map(({ ended }) => ended)),
  ].map(clock);
  return {
    data,
    layout: { height, barmode: "overlay", xaxis: timeAxis({ range }), yaxis, uirevision: null },
  };
}
