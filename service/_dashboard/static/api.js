// Talks to the service. The token travels only in a header, never in an address or a cookie.

const TOKEN_KEY = `modco-token ${location.pathname}`;
const GATEWAY_ERRORS = [502, 503, 504];
export const RETRY_MILLISECONDS = 1000;
const SILENCE_MILLISECONDS = 20_000;

/** The service's answer to a request that it would not carry out. */
export class Refusal extends Error {
  constructor(status, { detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.faults = errors;
  }
}

/** The service cannot be reached, or its answer broke off. */
export class Outage extends Error {
  constructor() {
    super("The service does not answer. Try again when it is back.");
  }
}

export const token = {
  get: () => localStorage.getItem(TOKEN_KEY),
  set: (value) => localStorage.setItem(TOKEN_KEY, value),
  forget: () => localStorage.removeItem(TOKEN_KEY),
};

export function runPath(run, route = "") {
  return `v1/runs/${encodeURIComponent(run)}${route}`;
}

/** Of a route that only the dashboard calls. */
export function viewPath(run, route = "") {
  return `ui/runs/${encodeURIComponent(run)}${route}`;
}

export async function send(path, { method = "GET", body, headers, signal } = {}) {
  const request = { method, signal, body: JSON.stringify(body), cache: "no-store" };
  request.headers = { Authorization: `Bearer ${asBytes(token.get() ?? "")}`, ...headers };
  const response = await fetch(path, request).catch(() => lost(signal));
  const refused = response.headers.get("Content-Type") === "application/problem+json";
  if (!refused && GATEWAY_ERRORS.includes(response.status)) lost(signal);
  document.getElementById("offline").hidden = true;
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("modco-refused"));
  throw new Refusal(
    response.status,
    refused ? await response.json() : { detail: `The answer was ${response.status}.` },
  );
}

export async function ask(path, request) {
  return (await send(path, request)).json().catch(() => lost(request?.signal));
}

function lost(signal) {
  if (!signal?.aborted) document.getElementById("offline").hidden = false;
  throw new Outage();
}

/** A header holds bytes, one to a character. */
function asBytes(text) {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

/** Calls `step` until `signal` aborts, through outages but not through a refusal. Rests while out of sight. */
export async function repeat(milliseconds, signal, step) {
  while (!signal.aborted) {
    try {
      if (!document.hidden) await step();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      if (!(error instanceof Outage)) reportError(error);
      await rest(RETRY_MILLISECONDS);
    }
    await rest(milliseconds);
  }
}

function rest(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * A run's server-sent events, until the run stops or the page is hidden: a browser has only six connections
 * for all its tabs. EventSource cannot send the token, so the stream is read here.
 */
export async function* events(run, lastId, signal) {
  const headers = lastId ? { "Last-Event-ID": lastId } : {};
  const response = await send(runPath(run, "/events"), { headers, signal });
  if (response.status === 204) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let piece; !(piece = await nextPiece(reader, signal)).done;) {
    const blocks = (unread + piece.value).split("\n\n");
    unread = blocks.pop();
    for (const block of blocks) {
      const field = (name) =>
        block
          .split("\n")
          .find((line) => line.startsWith(`${name}: `))
          ?.slice(name.length + 2);
      yield { id: field("id"), status: JSON.parse(field("data")) };
    }
    if (document.hidden) return reader.cancel();
  }
}

/** A connection can die without a sign, as when a laptop sleeps. A running run is never silent for long. */
async function nextPiece(reader, signal) {
  const watchdog = setTimeout(() => reader.cancel(), SILENCE_MILLISECONDS);
  try {
    return await reader.read();
  } catch {
    lost(signal);
  } finally {
    clearTimeout(watchdog);
  }
}

export async function download(path, request) {
  const response = await send(path, request);
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  link.href = URL.createObjectURL(await response.blob().catch(() => lost()));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
