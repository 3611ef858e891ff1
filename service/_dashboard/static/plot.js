// Charts in the page's colours.

import { el, empty } from "./dom.js";

const CONFIG = { displayModeBar: false, showTips: false };
const CANDIDATE_COLOURS = 8;
const darkness = matchMedia("(prefers-color-scheme: dark)");
let loading;

/** The report carries plotly; the dashboard fetches it beside its first data. */
export function plotly() {
  loading ??=
    window.Plotly ??
    new Promise((resolve, reject) => {
      const onerror = () => {
        loading = undefined;
        reject(new Error("The charts could not be loaded."));
      };
      document.head.append(
        el("script", { src: "static/plotly.min.js", onload: () => resolve(window.Plotly), onerror }),
      );
    });
  return loading;
}

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function candidateColour(place) {
  return `design-${place % CANDIDATE_COLOURS}`;
}

/** Plotly reads tags in labels, so every name must pass through here. */
export function plain(text, longest = 60) {
  const short = text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title, settings = {}) {
  return {
    title: { text: title, standoff: 8 },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "SI",
    ...settings,
  };
}

export class Chart {
  #canvas;
  #note = empty("");
  #describe = () => "";

  /** The chart follows the window and the colour scheme until `signal` aborts. */
  constructor(label, signal) {
    this.#canvas = el("div.chart", { role: "img", "aria-label": label, hidden: true });
    this.node = el("div", this.#canvas, this.#note);
    let width = innerWidth;
    const resized = () => width !== (width = innerWidth) && this.draw();
    addEventListener("resize", resized, { signal });
    darkness.addEventListener("change", () => this.draw(), { signal });
    signal?.addEventListener("abort", () => window.Plotly?.purge(this.#canvas));
  }

  /** `describe(width)` gives plotly's `data` and `layout`, or a sentence that says why there is no chart. */
  async draw(describe = this.#describe) {
    this.#describe = describe;
    const library = await plotly();
    // One chart at a time, so that the page answers in between.
    await new Promise((resolve) => setTimeout(resolve));
    const width = this.node.clientWidth;
    if (!width) return;
    const figure = this.#describe(width);
    const absent = typeof figure === "string";
    this.#note.textContent = absent ? figure : "";
    this.#note.hidden = !absent;
    this.#canvas.hidden = absent;
    if (!absent)
      await library.react(this.#canvas, figure.data, { ...baseLayout(width), ...figure.layout }, CONFIG);
  }
}

function baseLayout(width) {
  return {
    width,
    height: 300,
    margin: { l: 8, r: 12, t: 12, b: 8 },
    font: { family: colour("font"), size: 12, color: colour("quiet") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hoverlabel: {
      bgcolor: colour("card"),
      bordercolor: colour("line"),
      font: { color: colour("text") },
      align: "left",
    },
    hovermode: "closest",
    // A finger on a chart must still scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    showlegend: false,
    uirevision: "kept",
  };
}
