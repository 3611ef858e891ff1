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

/** By trial, the label and colour that a design of the table has in every view. */
export function badgesOf({ headings }) {
  return new Map(
    headings.map(({ trial, label, pinned }, place) => [
      trial,
      { label, pinned, tone: candidateColour(place) },
    ]),
  );
}

/** Plotly reads tags in labels, so every name must pass through here. */
export function plain(text, longest = 60) {
  const short = text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function titled(name, unit, longest = 35) {
  return [plain(name, longest), unit && `(${plain(unit, 20)})`].filter(Boolean).join(" ");
}

export function axis(title, settings = {}) {
  return {
    title: { text: title, standoff: 8 },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    // A prefix before a unit may make nonsense, as in 4.5k rpm.
    exponentformat: "power",
    minexponent: 5,
    separatethousands: true,
    ...settings,
  };
}

export class Chart {
  #canvas;
  #note = empty("");
  #describe = () => "";
  /** What was drawn last; undefined while there is no chart. */
  figure;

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
    this.figure = absent ? undefined : figure;
    if (!absent)
      await library.react(this.#canvas, figure.data, { ...baseLayout(width), ...figure.layout }, CONFIG);
    this.node.dispatchEvent(new Event("drawn"));
  }

  /** For linear axes: the plotting area within `node`, and conversions between pixels there and values. */
  frame() {
    const outer = this.node.getBoundingClientRect();
    // By its attributes, as plotly does not lay it out on a touch screen.
    const area = this.#canvas.querySelector(".nsewdrag");
    const [left, top, width, height] = ["x", "y", "width", "height"].map((name) =>
      Number(area.getAttribute(name)),
    );
    const [[x0, x1], [y0, y1]] = [this.#canvas.layout.xaxis.range, this.#canvas.layout.yaxis.range];
    return {
      pointer: ({ clientX, clientY }) => [clientX - outer.left, clientY - outer.top],
      pixel: (x, y) => [left + (width * (x - x0)) / (x1 - x0), top + (height * (y1 - y)) / (y1 - y0)],
      share: ([x, y]) => [(x - left) / width, 1 - (y - top) / height],
      ranges: [
        [x0, x1],
        [y0, y1],
      ],
    };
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
