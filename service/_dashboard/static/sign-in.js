// Signing in: by the link that `modco serve` prints, by /#token=…, or by pasting a token.

import { Refusal, ask, token } from "./api.js";
import { el } from "./dom.js";

/** Takes a code or token out of the address. Gives a complaint if that leaves the reader signed out. */
export async function takeCredential() {
  const [, kind, secret] = location.hash.match(/^#(code|token)=(.*)/) ?? [];
  if (!kind) return;
  let complaint;
  try {
    if (kind === "token") token.set(unescaped(secret));
    else token.set((await ask("sign-in", { method: "POST", headers: { "Modco-Code": secret } })).token);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (!token.get()) complaint = error.message;
  }
  history.replaceState(null, "", "#/");
  return complaint;
}

function unescaped(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function signInPage({ show }, complaint, signedIn) {
  const field = el("input", { type: "password", required: true, autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    token.set(field.value.trim());
    signedIn();
  };
  const form = el(
    "form.card.sign-in",
    { onsubmit },
    el("h1", "Sign in"),
    el("p.quiet", "Open the link that ", el("code", "modco serve"), " printed, or paste a token."),
    complaint && el("p.notice.bad", { role: "alert" }, complaint),
    el("label.field", "Token", field),
    el("button.primary", "Sign in"),
    el(
      "p.quiet",
      ["The token is the service's ", el("code", "MODCO_TOKEN"), ", or the content of the file "],
      [el("code", "token"), " in its home. ", el("code", "MODCO_VIEWER_TOKEN"), " lets you look only."],
    ),
  );
  show("Sign in", form);
  field.focus();
}
