// The Gantt chart, and the curve of the lead above the slider.

const [LANE_LABELS, AXIS, PORT_LANE, LANE_GAP, MOST_LANES] = [58, 14, 13, 4, 300];
const SPAN_SECONDS = [5, 1800]; // Any wider, and the bars are thinner than a pixel.
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

/** A lane for each port, then one for each AGV. The page lists the ports' figures beside it, at the same heights. */
class Gantt {
  constructor(element, data, run) {
    Object.assign(this, { data, run, canvas: new Canvas(element) });
    [this.ports, this.agvs] = [run.ports.slice(0, MOST_LANES), run.agvs.slice(0, MOST_LANES)];
    this.lane = clamp(Math.floor(84 / this.agvs.length), 7, 16);
    this.agvsTop = AXIS + PORT_LANE * this.ports.length + LANE_GAP;
    element.parentElement.style.height = `${this.agvsTop + this.lane * this.agvs.length + 3}px`;
  }

  x(time) {
    return LANE_LABELS + (this.width * clamp(time - this.first, 0, this.span)) / (this.span || 1);
  }

  /** A click on a lane's name follows its AGV, and one on the bars goes to that time. */
  listen({ seek, follow }) {
    this.canvas.element.onclick = ({ offsetX, offsetY }) => {
      const agv = Math.floor((offsetY - this.agvsTop) / this.lane);
      if (offsetX >= LANE_LABELS) seek(this.first + (this.span * (offsetX - LANE_LABELS)) / this.width);
      else if (this.agvs[agv]) follow(agv);
    };
  }

  scrollTo(agv) {
    const chart = this.canvas.element.closest(".chart");
    chart.scrollTop = this.agvsTop + this.lane * (agv + 4) - chart.clientHeight;
  }

  draw({ time, span }, followed) {
    const { canvas, data, lane, run } = this;
    this.width = Math.max(canvas.width - LANE_LABELS - 2, 1);
    Object.assign(this, { span, first: clamp(time - span / 2, 0, data.seconds - span) });
    const last = Math.min(this.first + span, run.seconds);
    canvas.clear();
    this.ports.forEach((port, index) => {
      const top = AXIS + index * PORT_LANE;
      canvas.text([LANE_LABELS - 6, top + PORT_LANE / 2], data.floor.ports[index][2], 11, "muted", "right");
      this.drawLane(port.activity, top, PORT_LANE - 2, last);
    });
    this.agvs.forEach((agv, index) => {
      const [top, { name, letter }] = [this.agvsTop + index * lane, data.styles[index]];
      // Thin lanes have only their numbers, in two columns.
      const at = [LANE_LABELS - (lane < 11 && index % 2 === 0 ? 28 : 6), top + lane / 2];
      const [isFollowed, label] = [index === followed, lane < 11 ? letter : name];
      canvas.text(at, label, 10, isFollowed ? "ink" : "muted", "right", isFollowed);
      canvas.pen.globalAlpha = followed === null || isFollowed ? 1 : 0.35;
      this.drawLane(agv.activity, top, lane - (lane < 11 ? 1 : 2), last);
      canvas.pen.globalAlpha = 1;
    });
    if (followed !== null)
      canvas.outline([LANE_LABELS - 1, this.agvsTop + followed * lane - 1, this.width + 2, lane + 1], "ink");
    const least = (70 * span) / this.width;
    const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? 3600 * Math.ceil(least / 3600);
    for (let tick = Math.ceil(this.first / step) * step; tick <= this.first + span; tick += step)
      if (this.x(tick) < canvas.width - 20) canvas.text([this.x(tick), 6], clock(tick), 10, "muted");
    for (const end of run.orders.times.slice(count(run.orders, this.first), count(run.orders, last)))
      canvas.fill([this.x(end) - 1, this.agvsTop - LANE_GAP - 2, 2, LANE_GAP + 2], "orange");
    canvas.fill([this.x(time) - 2, AXIS - 2, 4, canvas.height], "paper");
    canvas.fill([this.x(time) - 1, AXIS - 2, 2, canvas.height], "ink");
  }

  /** Where there is room, a drive is thinner than a hoist. */
  drawLane(track, top, height, last) {
    this.canvas.fill([LANE_LABELS, top, this.x(last) - LANE_LABELS, height], "panel");
    stretches(track, this.first, last, (start, end, [activity, isDriving]) => {
      const margin = isDriving && height > 9 && this.width > 5 * this.span ? Math.round(height / 5) : 0;
      const [left, right] = [Math.round(this.x(start)), Math.round(this.x(end))];
      this.canvas.fill([left, top + margin, right - left, height - 2 * margin], ACTIVITIES[activity][1]);
    });
  }
}

/** It is as wide as the slider's travel, with its scale to the left. */
class LeadCurve {
  constructor(element, data) {
    Object.assign(this, { data, seconds: data.seconds, canvas: new Canvas(element), left: 64 });
  }

  x(time) {
    return this.left + ((this.canvas.width - this.left - 8) * time) / (this.seconds || 1);
  }

  timeUnder(x) {
    return (this.seconds * (x - this.left)) / (this.canvas.width - this.left - 8);
  }

  /** Upwards is in favour of the agent that ends ahead. A dot marks each of the largest differences. */
  draw() {
    const { canvas } = this;
    const { leads, differences, objective } = this.data.comparison;
    const sign = leads.values.at(-1)[0] < 0 ? -1 : 1;
    const saved = leads.values.map(([cost]) => sign * cost);
    const [low, high] = [Math.min, Math.max].map((pick) => saved.reduce((a, b) => pick(a, b)));
    const y = (cost) => canvas.height - 6 - ((canvas.height - 12) * (cost - low)) / (high - low || 1);
    const points = saved.map((cost, index) => [this.x(leads.times[index]), y(cost)]);
    canvas.clear();
    canvas.line([...points, [points.at(-1)[0], y(0)], [this.left, y(0)]], "line");
    canvas.pen.fillStyle = COLOURS.line;
    canvas.pen.fill();
    canvas.line(points, "muted", 1.5);
    for (const time of differences.times) canvas.fill([this.x(time) - 2.5, y(0) - 2.5, 5, 5], "orange", 2.5);
    const ticks = [...new Set([low, high, ...(y(low) - y(0) > 10 && y(0) - y(high) > 10 ? [0] : [])])];
    const notation = high - low < 1e5 ? "standard" : "compact";
    const format = new Intl.NumberFormat("en", { notation, maximumSignificantDigits: 3 });
    this.scale = ticks.map((cost) => format.format(cost || 0) + (objective === "moves" ? "" : " s"));
    ticks.forEach((cost, index) => canvas.text([this.left - 6, y(cost)], this.scale[index], 11, "muted", "right"));
    const label = `${MEASURES[objective]} saved by ${this.data.runs[sign < 0 ? 1 : 0].name}`;
    canvas.text([this.left + 4, high >= -low ? 6 : canvas.height - 6], label, 11, "muted", "left");
    canvas.element.ariaLabel = `${label}: ${this.scale.join(", ")}`;
  }
}
