// A run's job with its files, to read and to download.

import { ask, download, runPath, viewPath } from "./api.js";
import { actionButton, alertNotice } from "./dialog.js";
import { el, scrolling } from "./dom.js";

const MOST_CHARACTERS = 200_000;

export async function jobPage({ show, signal, operator }, run) {
  const [status, draft] = await jobOf(run, signal);
  const notice = alertNotice();
  const controls = el(
    "div.controls",
    operator && el("a.button", { href: `#/runs/${run}/fork` }, "Edit and continue"),
    actionButton("Download the job", notice, () => download(viewPath(run, "/job.zip"))),
  );
  const listing = (name, text) => scrolling(name, el("pre", text));
  const files = Object.entries(draft.attachments).map(([name, file]) => fileFold(name, file, listing));
  show(
    `Job of ${status.name}`,
    el("header.title", pageTitle("Job", status), controls),
    notice,
    el("section.card.stack.files", el("h2", draft.file), listing(draft.file, draft.text)),
    files.length > 0 && el("section.card.files", el("h2", "Its files"), files),
  );
}

export function jobOf(run, signal) {
  return Promise.all([ask(runPath(run), { signal }), ask(viewPath(run, "/job"), { signal })]);
}

export function pageTitle(title, { name, id }) {
  return el(
    "div",
    el("h1", title),
    el("p.quiet", "Run ", el("a", { href: `#/runs/${id}` }, `${name} · ${id}`)),
  );
}

/** `view(name, text)` shows a text file. Others are only named. */
export function fileFold(name, file, view) {
  const { text } = file;
  if (typeof text === "string" && text.length <= MOST_CHARACTERS)
    return el("details", el("summary", name), view(name, text));
  return el(
    "p",
    name,
    el(
      "small",
      file.folder
        ? "An empty folder"
        : typeof text === "string"
          ? "Too long to show"
          : "Not shown, as it is not stored as text",
    ),
  );
}
