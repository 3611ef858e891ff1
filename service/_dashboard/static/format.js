// Numbers and times as the pages write them.

export function count(number) {
  return number.toLocaleString("en-US");
}

export function counted(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function percent(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return `${Math.min(Math.round(100 * share), share < 1 ? 99 : Infinity)}%`;
}

export function figure(number, unit = "") {
  const size = Math.abs(number);
  const text =
    size >= 1e9 || (size > 0 && size < 1e-4)
      ? number.toExponential(3).replace(/\.?0*e/, "e")
      : (number + 0).toLocaleString(
          "en-US",
          size >= 1e4 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 },
        );
  return unit && unit !== "°" ? `${text} ${unit}` : text + unit;
}

/** An objective's name, with what it is in words. */
export function spelled({ name, description }) {
  return description ? `${name}: ${description}` : name;
}

/** The unit of an objective or a constraint, which may share its name with something in another unit. */
export function unitOf(units, name, kind = "") {
  const key = [`${kind}.${name}`, name].find((key) => Object.hasOwn(units, key));
  return key ? units[key] : "";
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  const whole = Math.round(seconds);
  const [days, hours, minutes] = [whole / 86400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  if (days) return `${count(days)} d ${hours} h`;
  if (hours) return `${hours} h ${minutes} min`;
  return minutes ? `${minutes} min ${whole % 60} s` : `${whole} s`;
}

export function moment(time) {
  const parts = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
  return new Date(time).toLocaleString("en-GB", parts);
}

/** In whole seconds. Null until a simulation has shown how long they take. */
export function secondsLeft({ timing, counts, stages }) {
  const guessed = Object.keys(stages).length > 0 && counts.simulations + counts.cached === 0;
  return timing.remaining === null || guessed ? null : Math.max(1, Math.ceil(timing.remaining));
}

/** The state, or what a running run is about to do. */
export function stateOf(status) {
  return ["pausing", "cancelling"].includes(status.reason) ? status.reason : status.state;
}
