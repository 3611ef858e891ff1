// A job file's text, with each error beside the line of its key.

import { el } from "./dom.js";

export function jobEditor() {
  const area = el("textarea", { "aria-label": "Job file", wrap: "off", spellcheck: "false", oninput: fit });
  const marks = el("div.marks");
  const notes = el("ul.notes", { role: "alert" });

  /** The page scrolls, not the text, so a line's place follows from its number. */
  function fit() {
    area.rows = area.value.split("\n").length + 1;
  }

  function load(text) {
    area.value = text;
    fit();
    mark([]);
  }

  function goTo(line) {
    const start = area.value.split("\n", line).reduce((length, text) => length + text.length + 1, 0);
    area.focus({ preventScroll: true });
    area.setSelectionRange(start, start);
    marks.querySelector(`[data-line="${line}"]`)?.scrollIntoView({ block: "center" });
  }

  function note({ key, message, line }) {
    const place = line === null ? key : [key, `line ${line + 1}`].filter(Boolean).join(", ");
    return el("li", el("button.notice.bad", { onclick: () => goTo(line ?? 0) }, el("b", place), message));
  }

  function mark(faults) {
    const lines = area.value.split("\n");
    const placed = faults
      .map((fault) => ({ ...fault, line: lineOf(fault, lines) }))
      .sort((a, b) => a.line - b.line);
    marks.replaceChildren(
      ...placed
        .filter(({ line }) => line !== null)
        .map(({ line }) => el("div", { "--row": line, "data-line": line })),
    );
    notes.replaceChildren(...placed.map(note));
    const lineHeight = parseFloat(getComputedStyle(area).lineHeight);
    placed.forEach(({ line }, place) => {
      const item = notes.children[place];
      item.style.setProperty("--drop", `${Math.max(0, line * lineHeight - item.offsetTop)}px`);
    });
    notes.querySelector("button")?.focus();
  }

  return { node: el("div.editor", el("div.sheet", marks, area), notes), load, mark, text: () => area.value };
}

/** Follows a key such as stages.1.command down the text as far as it can be found. Null if not at all. */
function lineOf({ key, message }, lines) {
  const stated = message.match(/^line (\d+) /);
  if (stated) return stated[1] - 1;
  let found = null;
  for (const part of key.split(".").filter(Boolean)) {
    const line = /^\d+$/.test(part)
      ? itemLine(lines, found ?? 0, Number(part))
      : nameLine(lines, found ?? 0, part);
    if (line < 0) break;
    found = line;
  }
  return found;
}

function nameLine(lines, from, name) {
  const literal = name.replace(/[^\w\s]/g, "\\$&");
  const asKey = new RegExp(`(^\\s*(-\\s+|\\[+)?|[{,.]\\s*)["']?${literal}["']?\\s*[=:.\\]]`);
  return lines.findIndex((line, place) => place >= from && !/^\s*#/.test(line) && asKey.test(line));
}

/** A list's items start alike: with the same [[header]] in TOML, or the same indented - or { otherwise. */
function itemLine(lines, from, index) {
  const opener = lines[from].match(/^\s*\[\[.*?\]\]/) ?? lines[from + 1]?.match(/^\s*[-{]/);
  const starts = [...lines.keys()].filter(
    (place) => opener && place >= from && lines[place].startsWith(opener[0]),
  );
  return starts[index] ?? from;
}
