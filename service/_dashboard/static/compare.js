// Several runs: their fronts on one scale, and how their jobs differ.

import { ask } from "./api.js";
import { card, chip, el, empty, options, scrolling } from "./dom.js";
import { count, figure, percent, unitOf } from "./format.js";
import { goalAxis } from "./front.js";
import { described } from "./marks.js";
import { Chart, axis, candidateColour, colour, plain } from "./plot.js";

export async function comparePage({ show, signal }, ids) {
  const comparison = await ask(`v1/comparison?${new URLSearchParams(ids.map((id) => ["run", id]))}`, {
    signal,
  });
  const { objectives, directions, units, warnings } = comparison;
  const goals = objectives.map((name) => ({
    name,
    unit: unitOf(units, name),
    maximize: directions[name] === "maximize",
  }));
  const runs = comparison.runs.map((run, place) => ({
    ...run,
    label: place + 1,
    tone: candidateColour(place),
  }));
  const fronts = frontsView(runs, goals, signal);
  show(
    "Compare runs",
    el("header.title", el("h1", "Compare runs")),
    warnings.map((text) => el("p.notice.warn", text)),
    el("section.card", scrolling("The runs", summary(runs, goals))),
    fronts.node,
    differences(comparison, runs),
  );
  await fronts.draw();
}

function summary(runs, goals) {
  const heading = (title, aside) => el("th", { scope: "col" }, title, aside && el("small", aside));
  const head = [
    heading("Run"),
    heading("Simulations"),
    heading("Feasible"),
    goals.length > 1 && [
      heading("Front"),
      heading("Hypervolume", "of all fronts together"),
      heading("Beaten", "of its front, by another run"),
    ],
    goals.map(({ name }) => heading(`Best ${name}`)),
  ];
  const share = (value, write) => el("td", value === null ? "" : write(value));
  const row = (run) =>
    el(
      "tr",
      el(
        "th",
        { scope: "row" },
        chip(run),
        el("a", { href: `#/runs/${run.id}` }, run.name),
        el("small", `${run.id} · ${run.state}`),
      ),
      el("td", count(run.simulations)),
      el("td", count(run.feasible)),
      goals.length > 1 && [
        el("td", count(run.front_size)),
        share(run.hypervolume, (value) => `${(100 * value).toFixed(1)}%`),
        share(run.dominated, percent),
      ],
      goals.map(({ name, unit }) => el("td", Object.hasOwn(run.best, name) && figure(run.best[name], unit))),
    );
  return el("table.compared", el("thead", el("tr", head)), el("tbody", runs.map(row)));
}

function frontsView(runs, goals, signal) {
  const { node, hint, header, body } = card("Fronts", "fronts");
  const chart = new Chart("The runs' fronts on one scale", signal);
  const choose = (label, first) => {
    const select = el(
      "select",
      { "aria-label": label, onchange: draw },
      options(goals.map(({ name }, place) => [place, name])),
    );
    select.value = first;
    return select;
  };
  const [across, up] = [choose("Objective across", 0), choose("Objective upwards", goals.length > 1 ? 1 : 0)];
  if (goals.length > 2) header.append(el("div.selects", across, up));
  hint.textContent =
    goals.length > 1
      ? "A ring is beaten by a design of another run, which is better in an objective and worse in none."
      : "";
  body.append(
    chart.node,
    el(
      "ul.legend",
      runs.map((run) => el("li", chip(run), run.id)),
    ),
  );

  function trace({ front, id, label, tone }) {
    const points = front.map((point) => ({
      ...point,
      objectives: goals.map(({ name }) => point.objectives[name]),
    }));
    return {
      x: points.map(({ objectives }) => (goals.length > 1 ? objectives[across.value] : label)),
      y: points.map(({ objectives }) => objectives[up.value]),
      text: points.map((point) => described(point, goals, `Run ${plain(id)}, trial ${point.trial}`)),
      hoverinfo: "text",
      mode: "markers",
      marker: {
        color: colour(tone),
        // A fork shares designs with its parent, so later runs are smaller and leave the earlier in sight.
        size: goals.length > 1 ? 12 - (6 * (label - 1)) / (runs.length - 1) : 14,
        symbol: points.map(({ dominated }) => (dominated && goals.length > 1 ? "circle-open" : "circle")),
      },
    };
  }

  function draw() {
    return chart.draw((width) => {
      if (!goals.length) return "The runs have no objective in common.";
      if (!runs.some(({ front }) => front.length)) return "No run has a feasible design.";
      const xaxis = goals.length > 1 ? goalAxis(goals[across.value]) : axis("run", { dtick: 1 });
      const layout = {
        height: width > 600 ? 420 : 300,
        xaxis,
        yaxis: goalAxis(goals[up.value]),
        uirevision: `${across.value},${up.value}`,
      };
      return { data: runs.map(trace), layout };
    });
  }
  return { node, draw };
}

function differences({ differences: keys, files }, runs) {
  const { node, body } = card("How the jobs differ", "files");
  const row = (name, values, absent) =>
    el(
      "tr",
      el("th", { scope: "row" }, name),
      runs.map(({ id }) => el("td", values[id] === null ? el("span.quiet", absent) : el("code", values[id]))),
    );
  const head = el(
    "tr",
    el("td"),
    runs.map((run) => el("th", { scope: "col" }, chip(run), run.id)),
  );
  const rows = [
    ...keys.map(({ key, values }) => row(key, values, "not set")),
    ...files.map(({ name, versions }) => row(`file ${name}`, versions, "absent")),
  ];
  body.append(
    rows.length
      ? scrolling("Differences", el("table.differences", el("thead", head), el("tbody", rows)))
      : empty("The jobs are the same."),
    ...files
      .filter(({ diff }) => diff)
      .map(({ name, diff }) =>
        el("details", el("summary", `Changes in ${name}`), scrolling(name, el("pre", diff))),
      ),
  );
  return node;
}
