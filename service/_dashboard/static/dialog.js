// A modal form. The browser keeps the keyboard inside it and closes it on Escape.

import { el } from "./dom.js";

/** A labelled control. What the service finds wrong with `key` appears under it. */
export function field(key, label, control, hint) {
  const fault = el("small.bad", { "data-key": key, role: "alert" });
  return el("div", el("label.field", label, control), hint && el("small", hint), fault);
}

/** Stays open until `action`, which gets the form's values, succeeds. */
export function openDialog({ title, confirm, dismiss = "Close", danger = false }, content, action) {
  const notice = el("p.notice.bad", { role: "alert", hidden: true });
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

function explain({ message, faults = [] }, form, notice) {
  const places = [...form.querySelectorAll("[data-key]")];
  for (const place of places)
    place.textContent = faults.find(({ key }) => key === place.dataset.key)?.message ?? "";
  notice.textContent = message;
  notice.hidden = places.some(({ textContent }) => textContent);
}
