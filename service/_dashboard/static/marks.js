// How charts show a design.

import { figure } from "./format.js";
import { candidateColour, colour, plain } from "./plot.js";

const MOST_DESCRIBED = 12;

export function described({ trial, objectives }, goals, title = `Trial ${trial}`) {
  const lines = goals
    .slice(0, MOST_DESCRIBED)
    .map(({ name }, place) => `${plain(name)}: ${figure(objectives[place])}`);
  return [`<b>${title}</b>`, ...lines].join("<br>");
}

/** A trace for each candidate, the first on top. `path` gives its lists x and y; the first point bears its number. */
export function marks({ candidates, goals }, path) {
  const traces = candidates.map((point, place) => {
    const { x, y } = path(point);
    const tone = colour(candidateColour(place));
    return {
      x,
      y,
      text: x.map((_, step) => (step ? "" : String(place + 1))),
      hovertext: described(point, goals, `Design ${place + 1}`),
      hoverinfo: "text",
      mode: "lines+markers+text",
      cliponaxis: false,
      textfont: { color: colour("card"), size: 11, weight: 700 },
      line: { color: tone, width: 2 },
      marker: {
        color: tone,
        opacity: 1,
        size: x.map((_, step) => (step ? 8 : 21)),
        line: { color: colour("card"), width: 1 },
      },
    };
  });
  return traces.reverse();
}
