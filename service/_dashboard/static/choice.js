// The reader's choice of designs: filter, count, weights, designs to include, and pins.
// It is a URLSearchParams, with the same keys in the page's address as in the request.

const KEYS = ["where", "count", "weight", "include", "pin"];
const NUMBER = String.raw`-?[\d.]+(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(?:(${NUMBER}) <= )?\`objectives\\.(.+)\`(?: (<=|>=) (${NUMBER}))?$`);

export function choiceFrom(query) {
  return new URLSearchParams([...query].filter(([key]) => KEYS.includes(key)));
}

export function replaced(choice, key, values) {
  const others = [...choice].filter(([name]) => name !== key);
  return new URLSearchParams([...others, ...[...new Set(values.map(String))].map((value) => [key, value])]);
}

export function has(choice, key, value) {
  return choice.getAll(key).includes(String(value));
}

export function without(choice, key, value) {
  return replaced(
    choice,
    key,
    choice.getAll(key).filter((each) => each !== String(value)),
  );
}

export function added(choice, key, value) {
  return replaced(choice, key, [...choice.getAll(key), value]);
}

/** A brush is an ordinary condition, which takes the place of the last brush on its axis. */
export function withRanges(choice, ranges) {
  const kept = choice
    .getAll("where")
    .filter((text) => !ranges.some(({ name }) => rangeIn(text)?.name === name));
  return replaced(choice, "where", [...kept, ...ranges.map(conditionOf).filter(Boolean)]);
}

/** By objective, the ends of its brush. */
export function rangesOf(choice) {
  const ranges = choice.getAll("where").map(rangeIn).filter(Boolean);
  return new Map(ranges.map(({ name, low, high }) => [name, [low, high]]));
}

/** Null for a condition that no brush wrote. */
export function rangeIn(text) {
  const [, first, name, sign, second] = text.match(RANGE) ?? [];
  if (!sign || (first && sign === ">=")) return null;
  if (sign === ">=") return { name, low: Number(second), high: Infinity };
  return { name, low: first ? Number(first) : -Infinity, high: Number(second) };
}

function conditionOf({ name, low, high }) {
  const term = `\`objectives.${name}\``;
  if (high === Infinity) return low === -Infinity ? "" : `${term} >= ${low}`;
  return `${low === -Infinity ? "" : `${low} <= `}${term} <= ${high}`;
}

export function weightIn(text) {
  const at = text.lastIndexOf("=");
  return [text.slice(0, at), text.slice(at + 1)];
}
