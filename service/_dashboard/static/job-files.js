// Turns the files that a user chose into a draft: the job file's text, and the others as attachments.

import { el } from "./dom.js";

const MOST_BYTES = 100 * 2 ** 20;
const JOB_NAMES = [
  /^job\.(toml|ya?ml|json)(\.txt)?$/i,
  /\.toml(\.txt)?$/i,
  /\.ya?ml(\.txt)?$/i,
  /\.json(\.txt)?$/i,
];
const MENTIONS_BUDGET = /\bbudget\b/;

/** `kind` is the input's attribute: multiple or webkitdirectory. */
export function filePicker(label, kind, choose) {
  function onchange({ target }) {
    const files = [...target.files];
    target.value = "";
    if (files.length) choose(files);
  }
  return el("label.button", label, el("input.unseen", { type: "file", [kind]: true, onchange }));
}

/** Files with no job file among them are added to the `earlier` draft. */
export async function withFiles(files, earlier) {
  const entries = entriesOf(files);
  const job = await jobAmong(entries, earlier);
  if (!job && !earlier)
    throw new Error("None of these is a job file. Its name ends in .toml, .yaml or .json.");
  const attachments = await attachmentsOf(files.filter((file) => file !== job?.file));
  if (!job) return { ...earlier, attachments: { ...earlier.attachments, ...attachments } };
  return { file: job.path, text: await textOf(job.file), attachments };
}

export async function attachmentsOf(files) {
  return Object.fromEntries(
    await Promise.all(entriesOf(files).map(async ({ file, path }) => [path, await attachment(file)])),
  );
}

function entriesOf(files) {
  const entries = files
    .map((file) => ({ file, path: pathOf(file) }))
    .filter(({ path }) => !/(^|\/)(\.[^/]*|__pycache__)\//.test(path));
  if (entries.reduce((bytes, { file }) => bytes + file.size, 0) > MOST_BYTES) {
    throw new Error("A job's files may hold 100 MiB together. Choose only those that it names.");
  }
  return entries;
}

/** Inside the chosen folder, if one was chosen. */
function pathOf(file) {
  return file.webkitRelativePath.split("/").slice(1).join("/") || file.name;
}

/** Data files can have the same endings, but every job has a budget. */
async function jobAmong(entries, earlier) {
  const named = JOB_NAMES.flatMap((name) =>
    entries.filter(({ path }) => name.test(path) && !path.includes("/")),
  );
  for (const entry of named) if (MENTIONS_BUDGET.test(await textOf(entry.file))) return entry;
  return earlier ? null : named[0];
}

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  try {
    return new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8", {
      fatal: true,
    }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** A browser does not tell a file's permissions, so scripts and Linux programs are known by their start. */
async function attachment(file) {
  const address = await new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Choose it again.`));
    reader.readAsDataURL(file);
  });
  const start = await file.slice(0, 4).text();
  return { base64: address.split(",")[1] ?? "", executable: start.startsWith("#!") || start === "\x7fELF" };
}
