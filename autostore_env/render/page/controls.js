// The clock, and what the buttons, the keys and the mouse do.

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500];

class App {
  constructor(data, options) {
    this.data = data;
    this.seconds = data.seconds = Math.max(...data.runs.map((run) => run.seconds));
    // `middle` is the spot that a zoomed view is held on; without one it follows the digging.
    this.state = { time: 0, tie: Infinity, playing: false, selected: null, followed: null, zoom: 1, middle: null };
    Object.assign(this.state, { colouring: "heights", span: Math.min(this.seconds, 180) });
    this.address = new Address(this.state);
    this.decorate();
    let used = 0;
    const optionsOf = ({ optionsShape: [rows, actions] }) => options.subarray(used, (used += rows * actions));
    this.panels = data.runs.map((run) => new Panel(data, run, optionsOf(run)));
    this.curve = data.comparison && new LeadCurve(byId("curve"), data);
    // A stop is a time, and a rank among one agent's decisions at that time.
    const inOrder = (stops) => stops.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    this.decisionStops = inOrder(this.panels.flatMap((panel) => panel.playhead.stopsOf(null)));
    this.orderStops = inOrder(data.runs.flatMap((run) => run.orders.times.map((time) => [time, Infinity])));
    this.listenToControls();
    this.listenToPointer();
    this.resize();
    this.followAddress(location);
  }

  decorate() {
    const { data } = this;
    const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: "bold 11.5px system-ui" });
    const long = (data.labels ??= data.ids).filter((label) => label.length > 6);
    const widest = long.reduce((most, label) => Math.max(most, pen.measureText(label).width), 0);
    const [list, above] = [`${Math.max(146, Math.ceil(widest) + 66)}px`, `${clamp(data.floor.rows / 10, 1.2, 2.4)}fr`];
    for (const [name, value] of Object.entries({ ...COLOURS, list, above }))
      document.body.style.setProperty(`--${name}`, value);
    data.mostBlocked = data.runs.flatMap((run) => run.blocked).reduce((most, each) => Math.max(most, each[2]), 0);
    const blocked = [`${data.mostBlocked.toFixed(1)} s blocked in all`, RAMPS.blocked, null, false, "0"];
    listLegend(byId("legend"), [...data.legend, blocked]).at(-1).id = "blocked-scale";
    if (!data.mostBlocked) byId("colouring").lastElementChild.remove();
    // A tall chart leaves the views of two agents too little height to stand above each other.
    byId("panels").classList.toggle("beside", data.runs.length === 1 || data.styles.length > 12);
    document.title = byId("title").textContent = data.title;
    byId("about").textContent = data.about;
    byId("time").max = this.seconds;
    byId("lead").hidden = byId("curve").parentElement.hidden = !data.comparison;
    byId("difference").hidden = !data.comparison?.differences.times.length;
    for (const each of [...new Set([...SPEEDS, data.speed])].sort((a, b) => a - b))
      byId("speed").add(new Option(`${each}×`, each, false, each === data.speed));
    document.body.className = "ready";
  }

  listenToControls() {
    byId("time").oninput = (event) => this.seek(event.target.valueAsNumber);
    byId("colouring").onchange = (event) => this.update({ colouring: event.target.value });
    const keys = {
      " ": () => this.setPlaying(!this.state.playing),
      arrowleft: () => this.step(this.stopsOfFollowed(), -1),
      arrowright: () => this.step(this.stopsOfFollowed(), 1),
      n: () => this.showDifference(),
      c: () => this.copyLink(),
      i: () => this.zoomGrid(2),
      o: () => this.zoomGrid(0.5),
      f: () => this.zoomGrid(0),
      z: () => this.zoomChart(0.5),
      x: () => this.zoomChart(2),
      "?": () => byId("keys").showModal(),
      pageup: () => this.step(this.orderStops, -1),
      pagedown: () => this.step(this.orderStops, 1),
      home: () => this.seek(0),
      end: () => this.seek(this.seconds),
      "+": () => this.changeSpeed(1),
      "=": () => this.changeSpeed(1),
      "-": () => this.changeSpeed(-1),
      arrowup: () => this.step(this.stepsOfWatched(), -1),
      arrowdown: () => this.step(this.stepsOfWatched(), 1),
      r: () => this.followNext(),
      d: () => this.toggleColouring("demand"),
      b: () => this.data.mostBlocked && this.toggleColouring("blocked"),
      escape: () => this.deselect(),
    };
    for (const button of document.querySelectorAll("[data-key]")) {
      button.onclick = (event) => {
        // After a click with the mouse, Space should play, not press the same button again.
        if (event.detail) button.blur();
        keys[button.dataset.key]();
      };
    }
    addEventListener("keydown", (event) => this.press(event, keys));
    addEventListener("hashchange", (event) => this.followAddress(new URL(event.newURL)));
    const observer = new ResizeObserver(() => this.resize());
    for (const plot of document.querySelectorAll(".plot")) observer.observe(plot);
  }

  listenToPointer() {
    byId("time").onpointerdown = () => (this.isHeld = true);
    for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (this.isHeld = false));
    byId("curve").onclick = (event) => this.seek(this.curve.timeUnder(event.offsetX));
    this.panels.forEach((panel, index) => {
      const actions = {
        follow: (agv) => this.follow(index, agv === panel.scene.followed ? null : agv),
        select: (stack) => this.update({ selected: stack === this.state.selected ? null : stack }),
        look: (camera) => this.update(camera),
        seek: (time) => this.seek(time),
      };
      for (const part of [...panel.views, panel.gantt]) part.listen(actions);
      panel.find(".follow").onchange = ({ target }) => this.follow(index, target.value ? +target.value : null);
    });
  }

  press(event, keys) {
    const key = event.key.toLowerCase();
    const move = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] }[key];
    const act = event.shiftKey && move ? () => this.moveSelection(...move) : keys[key];
    const isTaken = event.target.matches({ " ": "button", arrowup: "select", arrowdown: "select" }[key] ?? ":not(*)");
    if (!act || isTaken || event.ctrlKey || event.metaKey || event.altKey || byId("keys").open) return;
    event.preventDefault();
    act();
  }

  setPlaying(playing) {
    cancelAnimationFrame(this.request);
    if (playing && this.state.time >= this.seconds) this.state.time = 0;
    this.update({ playing });
    let before;
    const tick = (now) => {
      // A hidden tab gets no frames; don't leap over that pause.
      const passed = Math.min(now - (before ?? now), 250) / 1000;
      before = now;
      if (!this.isHeld) this.seek(this.state.time + passed * byId("speed").value);
      if (this.state.time >= this.seconds && !this.isHeld) this.setPlaying(false);
      else this.request = requestAnimationFrame(tick);
    };
    if (playing) this.request = requestAnimationFrame(tick);
  }

  seek(time, tie = usualTie(time)) {
    if (time !== this.state.time) notify("");
    this.update({ time: clamp(time, 0, this.seconds), tie });
  }

  step(stops, direction) {
    const { time, tie } = this.state;
    const isBeyond = (stop) => direction * (stop[0] - time || stop[1] - tie) > 0;
    this.setPlaying(false);
    this.seek(...((direction > 0 ? stops.find(isBeyond) : stops.findLast(isBeyond)) ?? [direction * Infinity]));
    this.announce(this.state.followed ? ".step" : ".decision");
  }

  stopsOfFollowed() {
    const { followed } = this.state;
    return followed ? this.panels[followed.panel].playhead.stopsOf(followed.agv) : this.decisionStops;
  }

  /** Going step by step makes sense for one AGV only, so the one in the side view is followed from here on. */
  stepsOfWatched() {
    if (!this.state.followed) this.follow(0, this.panels[0].scene.watched);
    const { panel, agv } = this.state.followed;
    return this.data.runs[panel].agvs[agv].latest.times.map((time) => [time, this.state.tie]);
  }

  follow(panel, agv) {
    if (agv !== null) this.panels[panel].gantt.scrollTo(agv);
    const followed = agv === null ? null : { panel, agv };
    this.update({ followed, selected: null, middle: null, tie: usualTie(this.state.time) });
  }

  /** Through the first agent's AGVs, then the second's. */
  followNext() {
    const [{ followed }, fleet] = [this.state, this.data.styles.length];
    const next = followed ? followed.panel * fleet + followed.agv + 1 : 0;
    this.follow(Math.floor(next / fleet) % this.panels.length, next % fleet);
  }

  toggleColouring(colouring) {
    this.update({ colouring: this.state.colouring === colouring ? "heights" : colouring });
  }

  /** The agents reach an order at different times, so a link leads to the other one's start. */
  showDifference() {
    const { times, values } = this.data.comparison?.differences ?? { times: [] };
    if (!times.length) return;
    // While the note on one of them shows, also after its link was followed, the next one comes after that.
    const isShowing = byId("notice").textContent.startsWith(values[this.difference]?.[0] ?? "\n");
    const following = isShowing ? this.difference + 1 : times.findIndex((time) => time >= this.state.time);
    this.difference = Math.max(following, 0) % times.length;
    const [text, other, time] = values[this.difference];
    this.setPlaying(false);
    this.seek(times[this.difference]);
    const link = Object.assign(document.createElement("a"), { href: writeMoment({ time, selected: null }) });
    link.append(`See ${other} begin it, at ${clock(time, 1)}.`);
    link.onclick = (event) => {
      event.preventDefault();
      this.update({ time, tie: Infinity });
    };
    notify(`${text} `, link);
  }

  followAddress({ hash }) {
    const [moment, complaint] = readMoment(hash, this);
    Object.assign(this.state, { tie: Infinity }, moment);
    this.setPlaying(false);
    notify(complaint);
  }

  async copyLink() {
    const link = this.address.write();
    try {
      await navigator.clipboard.writeText(link);
      notify(`Copied a link to ${clock(this.state.time, 1)}.`);
    } catch {
      notify(`The browser keeps this page from the clipboard. The link is ${link}`);
    }
  }

  moveSelection(columns, rows) {
    const from = this.state.selected ?? this.panels[0].scene.dug;
    const [column, row] = this.data.floor.spots[from];
    // It leaps over walls and bare track.
    const [view] = this.panels[0].views;
    const ahead = (_, cells) => view.stackAt(column + (cells + 1) * columns, row + (cells + 1) * rows);
    const found = Array.from({ length: this.data.floor.columns }, ahead).find((stack) => stack !== null);
    this.update({ selected: found ?? from, middle: null });
    this.announce("aside");
  }

  deselect() {
    notify("");
    this.update({ selected: null, followed: null, middle: null });
  }

  announce(selector) {
    const lines = this.panels.map((panel) => `${panel.run.name}: ${panel.find(selector).innerText}`);
    byId("announcement").textContent = lines.join(". ");
  }

  changeSpeed(steps) {
    byId("speed").selectedIndex = clamp(byId("speed").selectedIndex + steps, 0, byId("speed").length - 1);
  }

  zoomGrid(factor) {
    const zoom = this.panels[0].views[0].possibleZoom(this.state.zoom * factor);
    this.update({ zoom, middle: zoom > 1 ? this.state.middle : null });
  }

  zoomChart(factor) {
    const limits = SPAN_SECONDS.map((limit) => Math.min(limit, this.seconds));
    this.update({ span: clamp(this.state.span * factor, ...limits) });
  }

  resize() {
    for (const part of [...this.panels.flatMap((panel) => [...panel.views, panel.gantt]), this.curve])
      part?.canvas.measure();
    this.curve?.draw();
    this.update({});
  }

  update(changes) {
    const { time, playing, zoom, colouring } = Object.assign(this.state, changes);
    for (const panel of this.panels) panel.draw(this.state);
    byId("colouring").value = colouring;
    byId("blocked-scale").hidden = colouring !== "blocked";
    if (this.data.comparison) {
      const [, headline, basis] = valueAt(this.data.comparison.leads, time);
      setText(byId("headline"), headline);
      setText(byId("basis"), basis);
    }
    setText(byId("play"), playing ? "Pause" : "Play");
    setText(byId("clock"), `${clock(time, 1)} / ${clock(this.seconds, 1)}`);
    byId("panels").classList.toggle("zoomed", zoom > 1);
    byId("time").value = time;
    if (!playing) byId("time").ariaValueText = clock(time, 1);
    this.address.update();
  }
}

function notify(...parts) {
  if (parts[0] || byId("notice").textContent) byId("notice").replaceChildren(...parts.filter(Boolean));
}

function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** A track is stored with the microseconds between its times. */
function restoreTimes(value) {
  let sum = 0;
  if (value?.gaps) value.times = value.gaps.map((gap) => (sum += gap) / 1e6);
  else if (typeof value === "object" && value) Object.values(value).forEach(restoreTimes);
  return value;
}

const ready = Promise.all([unpack("data").json(), unpack("options").arrayBuffer()]).then(
  ([data, options]) => new App(restoreTimes(data), new Int16Array(options)),
);
