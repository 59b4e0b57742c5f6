// A moment as the end of the page's address: `#t=200.04&tie=1&stack=7&robot=3&panel=1`.

const ADDRESS_MILLISECONDS = 400; // Browsers refuse an address that changes more often.

/** A time means after all its decisions, but the start before them, so that stepping reaches the first jobs. */
const usualTie = (time) => (time > 0 ? Infinity : -1);

/** The time is exact, and has two decimals or more to say so. */
function writeMoment({ time, tie, selected, followed }) {
  const parts = [`t=${time.toFixed(6).replace(/0{1,4}$/, "")}`];
  if (tie >= 0 && tie < Infinity) parts.push(`tie=${tie}`);
  if (selected !== null) parts.push(`stack=${selected}`);
  if (followed) parts.push(`robot=${followed.agv}`, `panel=${followed.panel}`);
  return `#${parts.join("&")}`;
}

/** Returns the state that an address names, and what is wrong with it. */
function readMoment(hash, { seconds, decisionStops, orderStops, data }) {
  const fields = new URLSearchParams(hash.slice(1));
  if (hash.length <= 1) return [{ time: 0, tie: usualTie(0) }, ""];
  const match = /^(\d+(?::[0-5]?\d){0,2})(?:\.(\d+))?s?$/.exec(fields.get("t")?.trim());
  if (!match) return [{}, "The address names no time. End it with seconds, #t=1500, or with a clock time, #t=25:00."];
  const [, wholeSeconds, decimals = ""] = match;
  let time = Number(`${wholeSeconds.split(":").reduce((sum, part) => 60 * sum + Number(part), 0)}.${decimals}0`);
  // A time copied from the clock is rounded, and means the last thing that the clock showed it for.
  if (decimals.length < 2 && time > 0) {
    const stops = [...decisionStops, ...orderStops].map(([stop]) => stop);
    time = Math.max(time, ...[...stops, seconds].filter((stop) => stop > time && stop < time + 0.05));
  }
  const number = (name, end) => (/^\d+$/.test(fields.get(name)) && fields.get(name) < end ? +fields.get(name) : null);
  const [tie, stack, agv] = [number("tie", Infinity), number("stack", Infinity), number("robot", data.styles.length)];
  const selected = data.floor.stacks.includes(stack) ? stack : null;
  const followed = agv === null ? null : { agv, panel: number("panel", data.runs.length) ?? 0 };
  const complaint = time > seconds + 0.05 ? `The replay ends at ${clock(seconds, 1)}, before ${clock(time, 1)}.` : "";
  return [{ time: Math.min(time, seconds), tie: tie ?? usualTie(time), selected, followed }, complaint];
}

class Address {
  constructor(state) {
    this.state = state;
  }

  /** Follow the state soon. */
  update() {
    this.timer ??= setTimeout(() => this.write(), ADDRESS_MILLISECONDS);
  }

  write() {
    clearTimeout(this.timer);
    this.timer = null;
    // A notebook's frame has no address that could change.
    if (location.protocol !== "about:") history.replaceState(null, "", writeMoment(this.state));
    return location.href;
  }
}
