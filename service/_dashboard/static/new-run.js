// Starts a run from an example, or from a job file with its files.

import { ask } from "./api.js";
import { el, redraw } from "./dom.js";
import { jobEditor } from "./editor.js";
import { counted } from "./format.js";
import { filePicker, withFiles } from "./job-files.js";

const MOST_NAMED = 12;

export async function newRunPage({ show, signal }) {
  const examples = await ask("v1/examples", { signal });
  const editor = jobEditor();
  const notice = el("p.notice.bad", { role: "alert", hidden: true });
  const [fileName, attached] = [el("h2"), el("p.quiet")];
  const start = el("button.primary", { onclick: () => attempt(submit) }, "Start run");
  const job = el(
    "section.card.stack",
    { hidden: true },
    el("header", el("div", fileName, attached), start),
    editor.node,
  );
  let draft = null;
  let fromExample = false;

  async function attempt(action) {
    if (start.ariaDisabled) return;
    [start.ariaDisabled, notice.hidden] = ["true", true];
    try {
      await action();
    } catch (error) {
      if (error.faults?.length && draft) editor.mark(error.faults);
      else [notice.textContent, notice.hidden] = [error.message, false];
    }
    start.ariaDisabled = null;
  }

  function edit(chosen, title = chosen.file) {
    draft = chosen;
    fileName.textContent = title;
    redraw(attached, attachedFiles(Object.keys(draft.attachments)));
    job.hidden = false;
    editor.load(draft.text);
    start.focus();
  }

  async function chooseExample(name) {
    edit(await ask(`ui/examples/${encodeURIComponent(name)}`), `${name}/job.toml`);
    fromExample = true;
  }

  async function chooseFiles(files) {
    edit(await withFiles(files, draft && !fromExample ? { ...draft, text: editor.text() } : null));
    fromExample = false;
  }

  async function submit() {
    const status = await ask("ui/runs", { method: "POST", body: { ...draft, text: editor.text() } });
    location.hash = `#/runs/${status.id}`;
  }

  const example = ({ name, description }) =>
    el(
      "button.example",
      { onclick: () => attempt(() => chooseExample(name)) },
      el("b", name),
      el("small", description),
    );
  const picker = (label, kind) => filePicker(label, kind, (files) => attempt(() => chooseFiles(files)));
  const own = el(
    "section.card.stack",
    el("h2", "Your own job"),
    el(
      "p.quiet",
      "Choose the job file (TOML, YAML or JSON) with the templates, scripts and tables that it names, or their folder.",
    ),
    el("div.controls", picker("Choose files", "multiple"), picker("Choose a folder", "webkitdirectory")),
  );
  const bundled = el(
    "section.card.stack",
    el("h2", "An example"),
    el("div.examples", examples.items.map(example)),
  );
  show("New run", el("header.title", el("h1", "New run")), el("div.sources", bundled, own), notice, job);
}

function attachedFiles(names) {
  if (!names.length) return "No other files.";
  const rest = names.length > MOST_NAMED ? ` and ${counted(names.length - MOST_NAMED, "more file")}` : "";
  return `With ${names.slice(0, MOST_NAMED).join(", ")}${rest}.`;
}
