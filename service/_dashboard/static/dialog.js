// A modal form. The browser keeps the keyboard inside it and closes it on Escape.

import { el } from "./dom.js";

/** A labelled control. What the service finds wrong with `key` appears under it. */
export function field(key, label, control, hint) {
  const fault = el("small.bad", { "data-key": key, role: "alert" });
  return el("div", el("label.field", label, control), hint && el("small", hint), fault);
}

/** Stays open until `action`, which gets the form's values, succeeds. */
export function openDialog({ title, confirm, dismiss = "Close", danger = false }, content, action) {
  const notice = alertNotice();
  const submit = el(`button.${danger ? "danger" : "primary"}`, confirm);
  const close = el("button", { type: "button", onclick: () => dialog.close() }, dismiss);

  async function onsubmit(event) {
    event.preventDefault();
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = "true";
    try {
      await action(new FormData(form));
      dialog.close();
    } catch (error) {
      explain(error, form, notice);
    }
    submit.ariaDisabled = null;
  }

  const form = el(
    "form.stack",
    { onsubmit },
    el("h2", title),
    content,
    notice,
    el("div.controls", close, submit),
  );
  const dialog = el("dialog.card", { "aria-label": title, onclose: () => dialog.remove() }, form);
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

/** A dialog to read, which is drawn into after it has opened. `signal` aborts when it closes. */
export function openPanel(title) {
  const closed = new AbortController();
  const [controls, body] = [el("div.controls"), el("div.stack")];
  const close = el("button", { onclick: () => dialog.close(), autofocus: true }, "Close");
  const heading = el("div.named", el("h2", title));
  const onclose = () => {
    closed.abort();
    dialog.remove();
  };
  const dialog = el(
    "dialog.card.panel",
    { "aria-label": title, onclose },
    el("header", heading, close),
    el("div.stack", controls, body),
  );
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return { heading, controls, body, signal: closed.signal, close: () => dialog.close() };
}

/** Stays focusable while it works, so that the keyboard keeps its place. What goes wrong is said in `notice`. */
export function actionButton(label, notice, action) {
  async function onclick() {
    if (node.ariaDisabled) return;
    [node.ariaDisabled, notice.hidden] = ["true", true];
    try {
      await action();
    } catch (error) {
      [notice.textContent, notice.hidden] = [error.message, false];
    }
    node.ariaDisabled = null;
  }
  const node = el("button", { type: "button", onclick }, label);
  return node;
}

export function alertNotice() {
  return el("p.notice.bad", { role: "alert", hidden: true });
}

function explain({ message, faults = [] }, form, notice) {
  const places = [...form.querySelectorAll("[data-key]")];
  for (const place of places)
    place.textContent = faults.find(({ key }) => key === place.dataset.key)?.message ?? "";
  notice.textContent = message;
  notice.hidden = places.some(({ textContent }) => textContent);
}
