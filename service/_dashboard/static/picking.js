// Choosing a design in a chart, by pointer or keyboard, and brushing its axes.
//
// Plotly's clicks and selections know points, but not lines or keys. So a figure brings `picks`, each a trial with
// its path, and `brush`, which turns a dragged box into ranges of objectives.

import { el } from "./dom.js";

const REACH_PIXELS = { mouse: 10, other: 22 };
const DRAG_PIXELS = 6;
const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
const HELP = "Click a design, or use the arrow keys and Enter.";

export function makePickable(chart, { open, brush }) {
  const highlight = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const path = highlight.appendChild(document.createElementNS(highlight.namespaceURI, "path"));
  const box = el("div.brush", { hidden: true });
  const readout = el("small.readout", { role: "status" }, HELP);
  const area = el(
    "div.pickable",
    { tabindex: 0, role: "application", "aria-label": `Designs. ${HELP}` },
    chart.node,
    highlight,
    box,
  );
  let current, pressed;

  function point(pick) {
    current = pick;
    const pixels = pick ? pixelsOf(pick, chart.frame()) : [];
    path.setAttribute("d", pixels.length === 1 ? ring(pixels[0]) : pick ? `M${pixels.join("L")}` : "");
    readout.textContent = pick?.words ?? HELP;
    area.classList.toggle("pointing", Boolean(pick));
  }

  function nearest(event) {
    if (!chart.figure) return;
    const frame = chart.frame();
    const at = frame.pointer(event);
    let [best, reach] = [undefined, REACH_PIXELS[event.pointerType] ?? REACH_PIXELS.other];
    for (const pick of chart.figure.picks) {
      // A marked design is drawn larger and on top, so it wins a near tie.
      const distance = distanceTo(pixelsOf(pick, frame), at) - pick.radius;
      if (distance < reach) [best, reach] = [pick, distance];
    }
    return best;
  }

  const isDrag = (event) =>
    Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > DRAG_PIXELS;

  function dragged(event) {
    if (!isDrag(event) || !chart.figure?.brush) return;
    const [[x0, y0], [x1, y1]] = [pressed, event].map(chart.frame().pointer);
    const sides = {
      left: Math.min(x0, x1),
      top: Math.min(y0, y1),
      width: Math.abs(x1 - x0),
      height: Math.abs(y1 - y0),
    };
    for (const [side, pixels] of Object.entries(sides)) box.style[side] = `${pixels}px`;
    box.hidden = false;
  }

  function released(event) {
    if (!isDrag(event)) {
      const pick = nearest(pressed);
      if (pick) open(pick.trial);
    } else if (!box.hidden) brush(chart.figure.brush(boxOf(pressed, event, chart.frame())).filter(Boolean));
  }

  // On the window, as plotly covers the page while a button is down.
  area.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pressed = event;
    const held = new AbortController();
    const end = (last) => {
      held.abort();
      if (last.type === "pointerup") released(last);
      [pressed, box.hidden] = [null, true];
    };
    addEventListener("pointermove", dragged, { signal: held.signal });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, end, { signal: held.signal });
  });
  area.addEventListener("pointermove", (event) => point(pressed ? undefined : nearest(event)));
  area.addEventListener("pointerleave", () => point());
  area.addEventListener("keydown", (event) => {
    const picks = chart.figure?.picks ?? [];
    if (event.key === "Enter" && current) open(current.trial);
    else if (STEPS[event.key] && picks.length) {
      const place = picks.findIndex(({ trial }) => trial === current?.trial);
      point(picks.at(place < 0 ? 0 : (place + STEPS[event.key]) % picks.length));
    } else return;
    event.preventDefault();
  });
  chart.node.addEventListener("drawn", () =>
    point(chart.figure?.picks.find(({ trial }) => trial === current?.trial)),
  );
  return el("div", area, readout);
}

/** An objective's range between two values of its axis. A side at or beyond the axis's end stays open. */
export function brushed({ name }, values, axisEnds) {
  if (!values) return null;
  const [[low, high], [least, most]] = [values, axisEnds].map((pair) => pair.toSorted((a, b) => a - b));
  // No more digits than a hand can mean.
  const step = 10 ** Math.floor(Math.log10((most - least) / 100));
  const rounded = (value) => Number((Math.round(value / step) * step).toPrecision(15));
  const edge = (most - least) / 100;
  return {
    name,
    low: low <= least + edge ? -Infinity : rounded(low),
    high: high >= most - edge ? Infinity : rounded(high),
  };
}

/** In the axes' values. A direction in which the pointer hardly moved has no range. */
function boxOf(first, last, { pointer, share, ranges }) {
  const corners = [first, last].map(pointer);
  const [x, y] = ranges.map(([from, to], side) =>
    corners.map((corner) => from + share(corner)[side] * (to - from)),
  );
  const moved = (side) => Math.abs(corners[0][side] - corners[1][side]) > 2 * DRAG_PIXELS;
  return { x: moved(0) && x, y: moved(1) && y, start: x[0], ranges };
}

function pixelsOf({ x, y }, { pixel }) {
  return x.map((value, place) => pixel(value, y[place]));
}

function ring([x, y]) {
  return `M${x - 8},${y}a8,8 0 1,0 16,0a8,8 0 1,0 -16,0`;
}

function distanceTo(pixels, [x, y]) {
  const toSegment = ([x0, y0], place) => {
    const [x1, y1] = pixels[place + 1] ?? [x0, y0];
    const [dx, dy] = [x1 - x0, y1 - y0];
    const along = Math.min(1, Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
    return Math.hypot(x0 + along * dx - x, y0 + along * dy - y);
  };
  return Math.min(...pixels.map(toSegment));
}
