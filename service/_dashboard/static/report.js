// Replaces the report's plain table with the dashboard's views.

import { runViews } from "./views.js";

const { status, viewModel, explanation } = JSON.parse(document.getElementById("run").textContent);
const views = runViews();
document.getElementById("views").replaceChildren(views.node);
views.showStatus(status);
views.showExplanation(explanation);
views.showViewModel(viewModel);
