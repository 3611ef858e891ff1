// All views of one run, for the dashboard and the report alike.

import { answersView } from "./answers.js";
import { casesView } from "./cases.js";
import { comparisonView } from "./comparison.js";
import { convergenceView } from "./convergence.js";
import { curvesView } from "./curves.js";
import { el } from "./dom.js";
import { explanationView } from "./explanation.js";
import { failuresView } from "./failures.js";
import { frontView } from "./front.js";
import { funnelView } from "./funnel.js";
import { heatMapView } from "./heat-map.js";
import { inheritanceView } from "./inheritance.js";
import { timelineView } from "./timeline.js";

/**
 * A status comes first and often. The view model holds all else, and is costly to make and to draw.
 * `actions` are all that needs the service, so the report has none.
 */
export function runViews(signal, actions) {
  const [answers, funnel, inheritance] = [answersView(), funnelView(), inheritanceView(actions)];
  const [comparison, cases, failures] = [comparisonView(actions), casesView(), failuresView()];
  const [front, convergence] = [frontView(signal, actions), convergenceView(signal)];
  const [timeline, heatMap, curves] = [timelineView(signal), heatMapView(signal), curvesView(signal)];
  const explanation = explanationView(signal, actions);
  const charts = el("div.pair", front.node, convergence.node);
  const details = el(
    "div.stack",
    { hidden: true },
    actions?.filter,
    charts,
    comparison.node,
    curves.node,
    cases.node,
    explanation.node,
    el("div.pair", funnel.node, timeline.node),
    failures.node,
    heatMap.node,
  );
  const node = el("div.stack.views", { "aria-busy": "true" }, answers.node, inheritance.node, details);
  let status, viewModel;

  function showStatus(latest) {
    status = latest;
    answers.show(status, viewModel);
    inheritance.show(status);
    if (viewModel) funnel.show(status, viewModel);
  }

  async function showViewModel(latest) {
    viewModel = latest;
    showStatus(status);
    details.hidden = false;
    charts.hidden = !viewModel.progress.points.length;
    const views = [comparison, cases, failures, front, convergence, curves, timeline, heatMap];
    await Promise.all(views.map((view) => view.show(viewModel, status)));
    // Last, as it is in sight until the charts above it have their height.
    explanation.show(viewModel, status);
    node.setAttribute("aria-busy", "false");
  }
  return { node, showStatus, showViewModel, showExplanation: explanation.adopt };
}
