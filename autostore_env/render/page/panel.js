// One agent's part of the page. Users' text goes into it through `textContent` only.

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const percent = (part, all) => `${Math.round((100 * part) / (all || 1))}%`;

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** What shows in full while the pointer or the keyboard's focus is on an element. */
function setWhole(element, text) {
  element.dataset.whole = text;
  if (element === byId("tip").owner) showTip(element);
}

function showTip(element) {
  const isCut = element && (element.dataset.whole !== element.textContent || element.scrollWidth > element.clientWidth);
  const tip = Object.assign(byId("tip"), { owner: element, textContent: isCut ? element.dataset.whole : "" });
  if (!tip.textContent) return;
  const { left, bottom } = element.getBoundingClientRect();
  tip.style.translate = `${clamp(left, 0, innerWidth - tip.offsetWidth - 20)}px ${bottom + 2}px`;
}

for (const type of ["pointerover", "focusin"])
  addEventListener(type, (event) => showTip(event.target.closest?.("[data-whole]")));
addEventListener("focusout", () => showTip(null));

const copyOf = (template) => byId(template).content.firstElementChild.cloneNode(true);

class Panel {
  constructor(data, run, options) {
    const element = byId("panels").appendChild(copyOf("panel"));
    Object.assign(this, { data, run, playhead: new Playhead(data, run, options) });
    const find = (this.find = (selector) => element.querySelector(selector));
    this.views = [new FromAbove(find(".above canvas"), data, run), new FromTheSide(find(".side canvas"), data, run)];
    this.gantt = new Gantt(find(".gantt canvas"), data, run);
    find("h2").textContent = find("h2").title = run.name;
    find(".rules").textContent = find(".rules").title = run.rules;
    data.styles.forEach((style, agv) => find(".follow").add(new Option(style.name, agv)));
    this.slots = Array.from({ length: data.slots }, () => copyOf("slot"));
    find("ol").append(...this.slots.toReversed());
    this.ports = run.ports.map(() => find(".ports").appendChild(copyOf("port")));
    this.figures = this.gantt.ports.map(() => find(".figures").appendChild(document.createElement("li")));
    const entries = data.activities.map((activity) => ACTIVITIES[activity]).map(([name, colour]) => [name, [colour]]);
    this.shares = listLegend(find(".shares"), entries).map((item) => item.appendChild(document.createElement("b")));
  }

  draw(state) {
    const { run, data, find } = this;
    const followed = data.runs[state.followed?.panel] === run ? state.followed.agv : null;
    const scene = (this.scene = this.playhead.sceneAt(state, followed));
    for (const view of this.views) view.draw(scene, state);
    this.gantt.draw(state, followed);
    find(".follow").value = followed ?? "";
    setText(find(".progress"), valueAt(run.progress, state.time));
    const inAll = `${counted(this.playhead.decisionsOf(followed).values.filter(Boolean).length, "decision")} in all`;
    this.writeAbout(find(".decision"), scene.choice?.line ?? inAll, scene.choice?.bin);
    const [, colour, remark] = ACTIVITIES[scene.poses[scene.watched].activity];
    this.writeAbout(find(".step"), remark ? `${scene.step.line} · ${remark}` : scene.step.line, scene.step.bin);
    find(".step").style.borderColor = paint(colour);
    this.ports.forEach((element, index) => this.writeAbout(element, ...valueAt(run.ports[index].lines, state.time)));
    this.listBins(scene, state.selected);
    this.sumUp(Math.min(state.time, run.seconds), followed);
  }

  /** Beside the chart: each port's figures so far, and where the time of the fleet, or of the followed AGV, went. */
  sumUp(time, followed) {
    const { run, playhead } = this;
    this.figures.forEach((element, index) => {
      const { picks, busy, queued } = playhead.portSoFar(run.ports[index], time);
      setText(element, `${counted(picks, "pick")} · ${percent(busy, time)} busy · ${clock(queued)} queued`);
    });
    const lanes = followed === null ? run.agvs : [run.agvs[followed]];
    setText(this.find(".whose"), `The time of ${this.data.styles[followed]?.name ?? "the fleet"} so far`);
    const seconds = playhead.secondsByActivity(lanes, time);
    this.data.activities.forEach((activity, index) => {
      setText(this.shares[index], activity === CLOSED ? "" : percent(seconds[activity], time * lanes.length));
    });
  }

  /** A line may be cut short, and so may the id of the bin that it names. */
  writeAbout(element, line, bin) {
    const [id, label] = [this.data.ids[bin], this.data.labels[bin]];
    if (element.textContent === line && element.bin === bin) return;
    Object.assign(element, { textContent: line, bin });
    setWhole(element, id === label ? line : line.replace(label, () => id));
  }

  listBins({ stacks, wanted, dug, step, choice }, selected) {
    const { data, run } = this;
    const stack = selected ?? dug;
    const cell = data.floor.turned ? data.floor.spots[stack].toReversed() : data.floor.spots[stack];
    let note = selected === null ? step.note : "selected";
    if (choice && selected !== null) {
      const chance = `${((100 * choice.options[stack]) / CERTAIN).toFixed(1)}% likely`;
      note = choice.options[stack] === ILLEGAL ? "not legal" : run.has_probabilities ? chance : "legal";
    }
    setText(this.find("h3"), `Stack ${stack} (${cell.join(", ")})`);
    setText(this.find(".note"), `${counted(stacks[stack].length, "bin")} · ${note}`);
    this.slots.forEach((slot, below) => {
      const bin = stacks[stack][below];
      const [mark, empty] = [wanted.get(bin), bin === undefined];
      if (slot.shown === `${bin} ${mark}`) return;
      slot.shown = `${bin} ${mark}`;
      const room = below < data.floor.layers ? "panel" : "paper";
      const [fill, ink] = wanted.has(bin) ? ["target", "ink"] : (DEMAND_LOOKS[run.demandSteps[bin]] ?? [room]);
      slot.firstChild.textContent = data.labels[bin] ?? "";
      slot.lastChild.textContent = empty ? "" : (mark ?? `${+run.demand[bin].toPrecision(2)}×`);
      const layer = below < data.floor.layers ? `layer ${below + 1}` : "on top of the grid";
      setWhole(slot, empty ? "" : `${data.ids[bin]}: ${layer}, demand ${run.demand[bin]}× the mean`);
      slot.tabIndex = data.labels[bin] === data.ids[bin] ? -1 : 0;
      slot.className = wanted.has(bin) ? "target" : !empty && below === data.floor.layers ? "parked" : "";
      Object.assign(slot.style, { background: paint(fill), color: paint(ink === "paper" ? ink : "ink") });
    });
  }
}

/** Puts entries of legend.py at the start of a list, and returns their items. */
function listLegend(list, entries) {
  const items = entries.map(([label, colours, edge, slashed, low = ""]) => {
    const [item, swatch] = ["li", "i"].map((tag) => document.createElement(tag));
    const shares = colours.map((colour, index) => `${paint(colour)} 0 ${(100 * (index + 1)) / colours.length}%`);
    swatch.style.background = slashed ? "" : `linear-gradient(to right, ${shares})`;
    Object.assign(swatch.style, { border: edge ? `2px solid ${paint(edge)}` : "", width: low ? "40px" : "" });
    item.append(low, swatch, label);
    return item;
  });
  list.prepend(...items);
  return items;
}
