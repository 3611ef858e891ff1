// What can be done to a run. A viewer gets only what reads.

import { ask, download, runPath, viewPath } from "./api.js";
import { actionButton, alertNotice, field, openDialog } from "./dialog.js";
import { el, options } from "./dom.js";
import { count, counted, duration } from "./format.js";

const BUDGETS = { generations: "Generations", trials: "Trials", simulations: "Simulations", time: "Time" };
const EXPORTS = [
  ["candidates", "Candidates"],
  ["front", "Front: every non-dominated design"],
  ["trials", "All recorded designs"],
  ["simulations", "All simulations"],
];

/** `adopt` hears each status that an action returns. `query()` gives the reader's choice of designs. */
export function runControls(run, operator, adopt, query) {
  const notice = alertNotice();
  const post = async (action) => adopt(await ask(runPath(run, `/${action}`), { method: "POST" }));
  let status;

  const button = (label, action) => actionButton(label, notice, action);
  const going = () => status.state === "running" && status.reason !== "pausing";
  const toggle = button("Pause", () => post(going() ? "pause" : "resume"));
  const extend = button("Extend", () => extendDialog(status, (changes) => extendRun(changes)));
  const cancel = button("Cancel run", () => cancelDialog(status, () => post("cancel")));
  const fork = el("a.button", { href: `#/runs/${run}/fork` }, "Edit and continue");
  const reading = [
    el("a.button", { href: `#/runs/${run}/job` }, "Job"),
    button("Export", () => exportDialog(run, query())),
    button("Report", () => download(viewPath(run, `/report?${query()}`))),
  ];

  async function extendRun(changes) {
    adopt(await ask(runPath(run), { method: "PATCH", body: changes }));
    if (!going()) await post("resume");
  }

  function show(latest) {
    status = latest;
    toggle.textContent = going() ? "Pause" : "Resume";
    toggle.classList.toggle("primary", !going());
    toggle.hidden = status.state === "finished";
    cancel.hidden = !["running", "paused", "interrupted"].includes(status.state);
  }
  return { node: el("div.controls", operator && [toggle, extend, fork, cancel], reading), notice, show };
}

function cancelDialog({ running }, cancel) {
  const cost = running ? `This kills ${counted(running, "running simulation")}. ` : "";
  const text = el("p", `${cost}Finished simulations are kept, and the run can be resumed later.`);
  openDialog(
    { title: "Cancel this run?", confirm: "Cancel the run", dismiss: "Keep it", danger: true },
    [text],
    cancel,
  );
}

function extendDialog({ budget, concurrency, state }, extend) {
  const limits = Object.entries(BUDGETS).map(([name, label]) => {
    const now = budget[name];
    const [written, doubled] = name === "time" ? [duration, timeText(2 * now)] : [count, 2 * now];
    const hint =
      now === undefined
        ? `No limit now${name === "time" ? ". Write it as 90m or 48h" : ""}`
        : `Now ${written(now)}`;
    return field(`budget.${name}`, label, el("input", { name, value: now !== undefined && doubled }), hint);
  });
  const atOnce = field(
    "run.concurrency",
    "Simulations at once",
    el("input", { name: "concurrency", value: concurrency }),
    "Empty for all that fit",
  );
  const intro = el("p.quiet", "Limits count from the run's start. The first one reached ends it.");
  const confirm = state === "running" ? "Apply" : "Apply and resume";
  openDialog({ title: "Extend the run", confirm }, [intro, el("div.fields", limits, atOnce)], (values) => {
    const { concurrency, ...budget } = Object.fromEntries(
      [...values].map(([name, text]) => [name, typed(text.trim())]),
    );
    return extend({ budget, concurrency });
  });
}

function timeText(seconds) {
  const [length, unit] = [
    [3600, "h"],
    [60, "m"],
  ].find(([length]) => seconds % length === 0) ?? [1, "s"];
  return `${seconds / length}${unit}`;
}

/** The service judges whatever is not a plain number. */
function typed(text) {
  if (!text) return null;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

function exportDialog(run, chosen) {
  const fields = [
    chosen &&
      el(
        "p.notice.warn",
        "An export has the job's own shortlist and the whole front, with no filter or pins.",
      ),
    field("what", "Contents", el("select", { name: "what" }, options(EXPORTS))),
    field(
      "format",
      "Format",
      el(
        "select",
        { name: "format" },
        options([
          ["csv", "CSV"],
          ["json", "JSON"],
        ]),
      ),
    ),
  ];
  openDialog({ title: "Export", confirm: "Download" }, fields, (values) =>
    download(runPath(run, `/export?${new URLSearchParams(values)}`)),
  );
}
