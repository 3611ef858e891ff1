// The curves of several designs, drawn together.

import { card, chip, el, redraw } from "./dom.js";
import { figure } from "./format.js";
import { Chart, axis, badgesOf, colour, plain, titled } from "./plot.js";

export function curvesView(signal) {
  const { node, hint, body } = card("Curves", "curves");
  const charts = curveCharts(signal);
  const legend = el("ul.legend");
  body.append(charts.node, legend);

  function show({ curves, comparison, notes }) {
    node.hidden = !curves.length;
    hint.textContent = `Drag to zoom, and double-click to go back. ${notes.curves}`.trim();
    const drawn = new Set(curves.flatMap(({ lines }) => lines.map(({ trial }) => trial)));
    const badges = badgesOf(comparison);
    redraw(
      legend,
      [...badges]
        .filter(([trial]) => drawn.has(trial))
        .map(([trial, badge]) => el("li", chip(badge), `trial ${trial}`)),
    );
    return charts.show(curves, badges);
  }
  return { node, show };
}

/** `badges` has the label and colour of each trial. */
export function curveCharts(signal) {
  const node = el("div.curve-charts");
  const panels = [];

  function show(curves, badges) {
    while (panels.length < curves.length) {
      panels.push(curvePanel(signal));
      node.append(panels.at(-1).node);
    }
    panels.forEach((panel, place) => (panel.node.hidden = place >= curves.length));
    return Promise.all(curves.map((curve, place) => panels[place].show(curve, badges)));
  }
  return { node, show };
}

function curvePanel(signal) {
  const chart = new Chart("Curves of the designs", signal);
  const title = el("h3");
  const log = el("input", { type: "checkbox", onchange: () => chart.draw() });
  const toggle = el("label.quiet", log, " log x");
  let name;

  function show(curve, badges) {
    if (curve.name !== name) [name, log.checked] = [curve.name, curve.log_x];
    title.textContent = curve.measured ? `${name}, with the measured points` : name;
    toggle.hidden = !curve.lines.every(({ x }) => x.every((value) => value > 0));
    return chart.draw(() => together(curve, badges, log.checked && !toggle.hidden));
  }
  return { node: el("div", el("div.title", title, toggle), chart.node), show };
}

function together({ lines, measured, x_title, x_unit, y_title, y_unit }, badges, logarithmic) {
  const trace = (title, { x, y }) => ({
    x,
    y,
    text: x.map(
      (at, place) => `<b>${title}</b><br>${plain(`${figure(y[place], y_unit)} at ${figure(at, x_unit)}`)}`,
    ),
    hoverinfo: "text",
  });
  const data = lines.toReversed().map((line) => {
    const { label, tone, pinned } = badges.get(line.trial);
    const style = { color: colour(tone), width: 2, dash: pinned ? "dash" : "solid" };
    return {
      ...trace(label ? `Design ${label}` : `Trial ${line.trial}`, line),
      mode: line.x.length > 1 ? "lines" : "markers",
      line: style,
    };
  });
  if (measured)
    data.unshift({
      ...trace("Measured", measured),
      mode: "markers",
      marker: { color: colour("dots"), size: 5 },
    });
  const xaxis = axis(
    x_title ? titled(x_title, x_unit) : plain(x_unit),
    logarithmic ? logAxis(lines) : { type: "linear" },
  );
  return { data, layout: { xaxis, yaxis: axis(titled(y_title, y_unit)), uirevision: String(logarithmic) } };
}

/** Over a few decades plotly would label 2 and 5 between them, which reads like a linear axis. */
function logAxis([{ x }]) {
  const [low, high] = [Math.min(...x), Math.max(...x)];
  const decades = Math.log10(high / low);
  const minor = { dtick: "D1", showgrid: true, gridcolor: colour("grid") };
  return {
    type: "log",
    ...(decades >= 2 && decades <= 8 && { dtick: 1, minor }),
    ...(low >= 1e-4 && high <= 1e6 && { tickformat: ",~r" }),
  };
}
