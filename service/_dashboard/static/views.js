// All views of one run, for the dashboard and the report alike.

import { answersView } from "./answers.js";
import { casesView } from "./cases.js";
import { comparisonView } from "./comparison.js";
import { convergenceView } from "./convergence.js";
import { el } from "./dom.js";
import { failuresView } from "./failures.js";
import { frontView } from "./front.js";
import { funnelView } from "./funnel.js";
import { heatMapView } from "./heat-map.js";
import { timelineView } from "./timeline.js";

/** A status comes first and often. The view model holds all else, and is costly to make and to draw. */
export function runViews(signal) {
  const [answers, funnel] = [answersView(), funnelView()];
  const [comparison, cases, failures] = [comparisonView(), casesView(), failuresView()];
  const [front, convergence] = [frontView(signal), convergenceView(signal)];
  const [timeline, heatMap] = [timelineView(signal), heatMapView(signal)];
  const charts = el("div.pair", front.node, convergence.node);
  const details = el(
    "div.stack",
    { hidden: true },
    charts,
    comparison.node,
    cases.node,
    el("div.pair", funnel.node, timeline.node),
    failures.node,
    heatMap.node,
  );
  const node = el("div.stack.views", { "aria-busy": "true" }, answers.node, details);
  let status, viewModel;

  function showStatus(latest) {
    status = latest;
    answers.show(status, viewModel);
    timeline.showStatus(status);
    if (viewModel) funnel.show(status, viewModel);
  }

  async function showViewModel(latest) {
    viewModel = latest;
    showStatus(status);
    details.hidden = false;
    charts.hidden = !viewModel.progress.points.length;
    await Promise.all(
      [comparison, cases, failures, front, convergence, timeline, heatMap].map((view) => view.show(viewModel)),
    );
    node.setAttribute("aria-busy", "false");
  }
  return { node, showStatus, showViewModel };
}
