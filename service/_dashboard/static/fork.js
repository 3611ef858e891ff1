// Edit and continue: a run's job in the editor, a preview of what would be kept, and then the fork.

import { ask, viewPath } from "./api.js";
import { actionButton, alertNotice } from "./dialog.js";
import { el, redraw } from "./dom.js";
import { jobEditor } from "./editor.js";
import { inherited } from "./inheritance.js";
import { attachmentsOf, filePicker } from "./job-files.js";
import { fileFold, jobOf, pageTitle } from "./job.js";

export async function forkPage({ show, signal }, run) {
  const [status, { file, text, attachments }] = await jobOf(run, signal);
  const [editor, notice, files] = [jobEditor(), alertNotice(), el("div")];
  const preview = el("section.card.inheritance", { role: "status", hidden: true });
  const check = actionButton("Preview what is kept", notice, showPreview);
  const start = actionButton("Start the fork", notice, startFork);
  let edits = 0;

  /** Gives nothing if the job has faults, which are then marked. */
  async function post(route) {
    try {
      const answer = await ask(viewPath(run, route), {
        method: "POST",
        body: { file, text: editor.text(), attachments },
        signal,
      });
      editor.mark([]);
      return answer;
    } catch (error) {
      if (!error.faults?.length) throw error;
      editor.mark(error.faults);
    }
  }

  async function showPreview() {
    const before = edits;
    const inheritance = await post("/fork/preview");
    if (!inheritance || edits !== before) return;
    redraw(preview, el("h2", "The fork would keep"), inherited(inheritance));
    offer(true);
    start.focus();
  }

  async function startFork() {
    const fork = await post("/fork");
    if (fork) location.hash = `#/runs/${fork.id}`;
  }

  /** A fork starts only from a job whose preview is in sight. */
  function offer(previewed) {
    [preview.hidden, start.hidden, check.hidden] = [!previewed, !previewed, previewed];
  }

  function edited() {
    edits += 1;
    offer(false);
  }

  function fileEditor(name, content) {
    const oninput = ({ target }) => {
      // A text area knows only one kind of line end.
      const typed = content.includes("\r\n") ? target.value.replaceAll("\n", "\r\n") : target.value;
      attachments[name] = { ...attachments[name], text: typed };
    };
    const rows = Math.min(content.split("\n").length + 1, 30);
    return el("textarea", { "aria-label": name, wrap: "off", spellcheck: "false", rows, oninput }, content);
  }

  function listFiles() {
    files.replaceChildren(
      ...Object.entries(attachments).map(([name, each]) => fileFold(name, each, fileEditor)),
    );
  }

  async function addFiles(chosen) {
    try {
      Object.assign(attachments, await attachmentsOf(chosen));
      listFiles();
      edited();
    } catch (error) {
      [notice.textContent, notice.hidden] = [error.message, false];
    }
  }

  for (const button of [check, start]) button.classList.add("primary");
  const intro =
    "The fork is a new run that knows all that this one simulated. Its budget counts new simulations only.";
  show(
    "Edit and continue",
    el("header.title", pageTitle("Edit and continue", status)),
    el(
      "div.stack",
      { oninput: edited },
      el("section.card.stack", el("div", el("h2", file), el("p.quiet", intro)), editor.node),
      el(
        "section.card.files",
        el("header", el("h2", "Its files"), filePicker("Add or replace files", "multiple", addFiles)),
        files,
      ),
    ),
    el("div.stack.footer", notice, preview, el("div.controls", check, start)),
  );
  editor.load(text);
  listFiles();
  offer(false);
}
