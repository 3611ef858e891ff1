// The dashboard: signs in, and shows the page that the address names.

import { Outage, RETRY_MILLISECONDS, ask, token } from "./api.js";
import { comparePage } from "./compare.js";
import { el } from "./dom.js";
import { forkPage } from "./fork.js";
import { jobPage } from "./job.js";
import { newRunPage } from "./new-run.js";
import { runPage } from "./run.js";
import { runsPage } from "./runs.js";
import { signInPage, takeCredential } from "./sign-in.js";

const main = document.querySelector("main");
const nav = document.querySelector("nav");
let leaving = new AbortController();
let role = null;

/** A page gets a `place`: where to draw, whether the reader may act, and a signal for when they leave. */
async function route() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  try {
    const complaint = (await takeCredential()) ?? (await learnRole());
    if (signal.aborted) return;
    showNavigation();
    const place = { show, signal, operator: role === "operator" };
    await (role ? pageAt(location.hash, place) : signInPage(place, complaint, route));
  } catch (error) {
    if (signal.aborted) return;
    if (error instanceof Outage) setTimeout(() => signal.aborted || route(), RETRY_MILLISECONDS);
    else
      show("Not available", el("p.notice.bad", error.message), el("a", { href: "#/" }, "Back to the runs"));
  }
}

function pageAt(hash, place) {
  const [path, query = ""] = hash.split(/\?(.*)/);
  const [, page, run, view] = path.split("/");
  if (page === "runs" && run) {
    if (view === "job" || view === "fork")
      return view === "fork" && place.operator ? forkPage(place, run) : jobPage(place, run);
    return runPage(place, run, new URLSearchParams(query));
  }
  if (page === "compare") return comparePage(place, new URLSearchParams(query).getAll("run"));
  return page === "new" && place.operator ? newRunPage(place) : runsPage(place);
}

/** Gives a complaint if the token that the browser holds is refused. */
async function learnRole() {
  role = null;
  try {
    if (token.get()) ({ role } = await ask("ui/session"));
  } catch (error) {
    if (error.status !== 401) throw error;
    token.forget();
    return "The service does not accept this token.";
  }
}

function show(title, ...nodes) {
  document.title = `${title} · modco`;
  const keyboardWasHere = main.contains(document.activeElement);
  main.replaceChildren(el("div.stack", nodes));
  if (keyboardWasHere) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function showNavigation() {
  const links = [
    el("a", { href: "#/" }, "Runs"),
    role === "operator" ? el("a", { href: "#/new" }, "New run") : el("span.pill", "read only"),
    el("button.plain", { onclick: signOut }, "Sign out"),
  ];
  nav.replaceChildren(...(role ? links : []));
}

function signOut() {
  token.forget();
  route();
}

addEventListener("hashchange", route);
addEventListener("modco-refused", () => role && route());
route();
