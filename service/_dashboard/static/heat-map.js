// Variables, objectives and constraints of many designs in one picture.

import { card, el, redraw } from "./dom.js";
import { counted } from "./format.js";
import { Chart, axis, candidateColour, colour, plain } from "./plot.js";

const ROW_HEIGHT = 18;
const KINDS = {
  variable: { ends: ["lower bound", "upper bound"], title: "Variables" },
  objective: { ends: ["low", "high"], title: "Objectives" },
  constraint: { ends: ["at the limit", "most room"], title: "Constraints" },
};

export function heatMapView(signal) {
  const { node, hint, body } = card("Heat map", "heat-map");
  const chart = new Chart("Heat map of variables, objectives and constraints", signal);
  const legend = el("ul.legend");
  body.append(chart.node, legend);

  function show(viewModel) {
    const { of, trials, strips } = viewModel.heat_map;
    const order =
      viewModel.front.length && viewModel.goals.length
        ? `by ${viewModel.goals[0].name}`
        : "by how near they come";
    hint.textContent = trials.length
      ? `${counted(trials.length, "design")} of the ${of}, one a column, sorted ${order}. ${viewModel.notes.heat_map}`.trim()
      : "";
    const missed = strips.some(({ shades }) => shades.some((shade) => shade < 0));
    redraw(legend, kindsIn(strips).map(key), missed && el("li", el("i.bad"), "missed"));
    return chart.draw((width) =>
      trials.length
        ? picture(viewModel, width)
        : viewModel.filtered
          ? "No design passes the filter."
          : "No design has been judged yet.",
    );
  }
  return { node, show };
}

function kindsIn(strips) {
  return [...new Set(strips.map(({ kind }) => kind))];
}

function key(kind) {
  const { title, ends } = KINDS[kind];
  return el("li", el("b", title), ends[0], el("i.ramp", { "--chip": `var(--heat-${kind})` }), ends[1]);
}

function picture({ heat_map: { trials, strips }, candidates }, width) {
  const kinds = kindsIn(strips);
  // Half a row parts the kinds.
  const rows = strips.map((strip, place) => ({ ...strip, y: place + kinds.indexOf(strip.kind) / 2 }));
  const annotations = candidates.map(({ trial }, place) => ({
    x: trials.indexOf(trial),
    y: -0.5,
    yanchor: "bottom",
    text: `<b>${place + 1}</b>`,
    showarrow: false,
    font: { color: colour(candidateColour(place)) },
  }));
  const ticktext = rows.map(({ name }) => plain(name, width < 500 ? 10 : 24));
  const bottom = rows.at(-1).y + 0.5;
  return {
    data: kinds.map((kind) =>
      block(
        kind,
        rows.filter((row) => row.kind === kind),
        trials,
        width,
      ),
    ),
    layout: {
      annotations,
      height: ROW_HEIGHT * bottom + 45,
      margin: { l: 8, r: 0, t: 22, b: 4 },
      xaxis: { visible: false, fixedrange: true, range: [-0.5, trials.length - 0.5] },
      yaxis: axis("", {
        tickvals: rows.map(({ y }) => y),
        ticktext,
        range: [bottom, -0.5],
        showgrid: false,
        showline: false,
        fixedrange: true,
        ticklabelstandoff: 6,
      }),
    },
  };
}

function block(kind, rows, trials, width) {
  const gap = width / trials.length > 8 ? 1 : 0;
  const what = kind === "constraint" ? "margin of " : "";
  return {
    type: "heatmap",
    y0: rows[0].y,
    dy: 1,
    z: rows.map(({ shades }) => shades),
    text: rows.map(({ name, texts }) =>
      texts.map((text, at) => `<b>Trial ${trials[at]}</b><br>${what}${plain(name)}: ${plain(text)}`),
    ),
    hoverinfo: "text",
    hoverongaps: false,
    zmin: -1,
    zmax: 1,
    colorscale: [
      [0, colour("bad")],
      [0.4999, colour("heat-missed")],
      [0.5, colour("heat-low")],
      [1, colour(`heat-${kind}`)],
    ],
    showscale: false,
    xgap: gap,
    ygap: 1,
  };
}
