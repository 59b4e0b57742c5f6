// A scene from above and from the side, as grid_views.py draws it. Each view can tell which stack lies under a point.

const [LEFT_AXIS, BOTTOM_AXIS, NARROWEST_SIDE_CELL, DRAG_PIXELS] = [26, 16, 11, 4];

/** The pixel of cell 0, where cells `first` to `first + cells` are centred in `room`, or scrolled to show `middle`. */
function origin(room, size, first, cells, middle) {
  const spare = room - cells * size;
  const offset = spare >= 0 ? spare / 2 : clamp(room / 2 - (middle + 0.5 - first) * size, spare, 0);
  return Math.round(offset - first * size);
}

/** The whole numbers from `from` to `to` that fit along an axis with `pixels` for each. */
function ticks(from, to, pixels, least) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200].find((each) => each * pixels >= least) ?? 500;
  return Array.from({ length: Math.max(to - from, 0) }, (_, index) => from + index).filter((at) => at % step === 0);
}

class View {
  constructor(element, data, run) {
    Object.assign(this, { data, run, floor: data.floor, canvas: new Canvas(element) });
  }

  stackAt(column, row) {
    return this.floor.stack_at[row]?.[column] ?? null;
  }

  /** A click follows an AGV or selects a stack, and a drag pans. */
  listen({ follow, select, look }) {
    const { element } = this.canvas;
    let grip = null;
    element.onpointerdown = (event) => {
      grip = { x: event.offsetX, y: event.offsetY, middle: this.middle() };
      element.setPointerCapture(event.pointerId);
    };
    element.onpointermove = (event) => {
      const [right, down] = [event.offsetX - grip?.x, event.offsetY - grip?.y];
      if (!event.buttons || !grip || !(grip.moved ||= Math.hypot(right, down) > DRAG_PIXELS)) return;
      look({ middle: [grip.middle[0] - right / this.width, grip.middle[1] - this.rowsIn(down)] });
    };
    element.onpointerup = (event) => {
      const [isClick, { offsetX: x, offsetY: y }] = [grip && !grip.moved, event];
      const hit = this.bodies.findLast(([, box]) => holds(grown(box, 2), x, y));
      grip = null;
      if (isClick && hit) follow(hit[0]);
      else if (isClick) select(this.stackUnder(x, y));
    };
  }

  /** Sets `left`, and the columns `from` and up to `to` that can be seen. */
  placeColumns(middle) {
    const [first, , columns] = this.floor.bounds;
    this.left = LEFT_AXIS + origin(this.canvas.width - LEFT_AXIS - 4, this.width, first, columns, middle);
    this.from = Math.max(Math.floor((LEFT_AXIS - this.left) / this.width), 0);
    this.to = Math.min(Math.ceil((this.canvas.width - this.left) / this.width), this.floor.columns);
  }

  middleColumn() {
    return ((this.canvas.width + LEFT_AXIS - 4) / 2 - this.left) / this.width - 0.5;
  }

  /** `rows` are pairs of a label and a height. The axes lie along the picture, and cover what is scrolled past them. */
  drawAxes(rows, bottom, across, down) {
    const { canvas, floor } = this;
    const left = Math.max(this.left + floor.bounds[0] * this.width - 4, LEFT_AXIS - 4);
    const top = Math.min(bottom + 2, canvas.height - BOTTOM_AXIS + 2);
    if (this.left + floor.bounds[0] * this.width < LEFT_AXIS) canvas.fill([0, 0, left + 1, canvas.height], "paper");
    if (bottom + 2 > top) canvas.fill([0, top - 1, canvas.width, BOTTOM_AXIS], "paper");
    const x = (column) => this.left + (column + 0.5) * this.width;
    this.columnTicks = ticks(this.from, this.to, this.width, 20).filter((column) => x(column) > left + 10);
    for (const column of this.columnTicks) canvas.text([x(column), top + 7], column, 10, "muted");
    for (const [label, y] of rows) if (y > 4 && y < top - 3) canvas.text([left - 2, y], label, 10, "muted", "right");
    canvas.text([left + 2, top + 7], `${down}\\${across}`, 10, "ink", "right");
  }
}

class FromAbove extends View {
  cell(column, row) {
    const gap = this.height > 4 ? 1 : 0;
    return [this.left + column * this.width, this.top + row * this.height, this.width - gap, this.height - gap];
  }

  spotUnder(x, y) {
    return [(x - this.left) / this.width, (y - this.top) / this.height];
  }

  stackUnder(x, y) {
    return this.stackAt(...this.spotUnder(x, y).map(Math.floor));
  }

  middle() {
    return [this.middleColumn(), ((this.canvas.height - BOTTOM_AXIS + 4) / 2 - this.top) / this.height - 0.5];
  }

  rowsIn(pixels) {
    return pixels / this.height;
  }

  /** The size of a cell where the whole grid shows. */
  fittingCell() {
    const [, , columns, rows] = this.floor.bounds;
    const widest = (this.canvas.width - LEFT_AXIS - 4) / columns;
    const tallest = (this.canvas.height - BOTTOM_AXIS - 4) / rows;
    const width = Math.min(widest, tallest / this.floor.aspect, 1.5 * LARGEST_CELL);
    return [width, Math.min(tallest, width)];
  }

  possibleZoom(zoom) {
    return clamp(zoom, 1, Math.max(60 / this.fittingCell()[1], 2));
  }

  /** The wheel zooms in on the pointer, unless it has the page to scroll. */
  listen(actions) {
    super.listen(actions);
    const turn = (event) => {
      if (!event.cancelable || !(event.ctrlKey || (event.deltaY < 0 ? scrollY === 0 : this.zoom > 1))) return;
      event.preventDefault();
      const zoom = this.possibleZoom(this.zoom * 2 ** clamp(-event.deltaY / (event.deltaMode ? 6 : 200), -0.5, 0.5));
      const held = this.spotUnder(event.offsetX, event.offsetY).map((at) => at - 0.5);
      const middle = this.middle().map((at, axis) => held[axis] + ((at - held[axis]) * this.zoom) / zoom);
      actions.look({ zoom, middle: zoom > 1 ? middle : null });
    };
    this.canvas.element.addEventListener("wheel", turn, { passive: false });
  }

  draw(scene, { selected, colouring, zoom, middle }) {
    const { canvas, floor } = this;
    const focus = floor.spots[selected ?? scene.dug];
    const held = middle ?? (selected === null ? scene.poses[scene.followed]?.spot : null) ?? focus;
    const [, firstRow, , rows] = floor.bounds;
    this.zoom = zoom;
    [this.width, this.height] = this.fittingCell().map((pixels) => whole(zoom * pixels));
    this.placeColumns(held[0]);
    this.top = 4 + origin(canvas.height - BOTTOM_AXIS - 4, this.height, firstRow, rows, held[1]);
    const from = Math.max(Math.floor(-this.top / this.height), 0);
    const to = Math.min(Math.ceil((canvas.height - this.top) / this.height), floor.rows);
    canvas.clear();
    for (const [column, row, columns, rows, kind] of floor.patches)
      canvas.fill([...this.cell(column, row).slice(0, 2), columns * this.width, rows * this.height], kind);
    for (const [way] of floor.ports) canvas.line(way.map((spot) => centre(this.cell(...spot))), "line", 3);
    const inView = floor.stack_at.slice(from, to).flatMap((row) => row.slice(this.from, this.to));
    const shown = inView.filter((stack) => stack !== null);
    if (colouring === "blocked") this.drawBlocked(shown);
    else this.drawStacks(shown, scene, colouring === "demand");
    for (const port of floor.ports)
      if (colouring === "blocked") canvas.outline(grown(this.cell(...port[0][0]), 1), "ink", 2);
      else this.drawPort(...port);
    canvas.outline(grown(this.cell(0, focus[1]).with(2, this.width * floor.columns - 1), 1), "muted");
    if (selected !== null) canvas.outline(grown(this.cell(...focus), 2), "ink", 2, 0, [4, 2]);
    this.drawPlan(scene);
    this.drawAgvs(scene);
    const labels = ticks(from, to, this.height, 13).map((row) => [row, centre(this.cell(0, row))[1]]);
    this.drawAxes(labels, this.top + (firstRow + rows) * this.height, ...(floor.turned ? "yx" : "xy"));
  }

  drawStacks(shown, { stacks, marks, options }, byDemand) {
    const { canvas, data, floor } = this;
    const size = clamp(Math.min(0.52 * this.height, 0.4 * this.width), 9, 18);
    const faintest = FAINTEST_HEAT * options.reduce((a, b) => Math.max(a, b), 0);
    for (const stack of shown) {
      const [box, bins, option] = [this.cell(...floor.spots[stack]), stacks[stack], options[stack]];
      const [isHot, isTarget] = [option > faintest, marks.has(stack)];
      let [fill, ink, text] = isHot ? CHANCE_LOOKS[option] : data.heightLooks[bins.length];
      if (byDemand && bins.length && !isHot) [fill, ink] = DEMAND_LOOKS[this.run.demandSteps[bins.at(-1)]];
      canvas.fill(box, fill);
      if (isTarget) {
        const badge = isHot || bins.length > floor.layers ? grown(box, -0.14 * box[3]) : box;
        canvas.fill(badge, "target");
        canvas.outline(badge, "ink");
        [ink, text] = ["ink", marks.get(stack)];
      }
      if (box[3] < SMALLEST_LETTERED_CELL) text = "";
      if (option === ILLEGAL && isTarget) canvas.slash(box, "ink", 1.5);
      else if (option === ILLEGAL && box[3] >= 4) canvas.slash(box, fill === "parked" ? "muted" : "slash", 1);
      if (option === ILLEGAL && isTarget && text) canvas.fill(grown(box, -0.3 * box[3]), "target");
      if (text) canvas.text(centre(box), text, size * Math.min(2.6 / text.length, 1), ink, "center", isTarget);
    }
  }

  /** Both agents share one scale. */
  drawBlocked(stacks) {
    for (const stack of stacks) this.canvas.fill(this.cell(...this.floor.spots[stack]), "panel");
    for (const [column, row, seconds] of this.run.blocked) {
      const step = Math.round((STEPS - 1) * Math.sqrt(seconds / this.data.mostBlocked));
      this.canvas.fill(this.cell(column, row), RAMPS.blocked[step]);
    }
  }

  drawPort([spot], note, name) {
    const box = grown(this.cell(...spot), Math.max(11 - this.height, 0) / 2);
    const label = box[2] >= 40 ? name : name.split(" ").at(-1);
    this.canvas.fill(box, "ink", 3);
    if (box[2] >= 22 || label !== "port")
      this.canvas.text(centre(box), label, Math.min((1.5 * box[2]) / label.length, 0.7 * box[3], 15), "paper");
    if (!note) return;
    const beside = [box[0], spot[1] > 0 ? box[1] - 14 : box[1] + box[3], box[2], 14];
    this.canvas.fill(beside, "paper");
    this.canvas.text(centre(beside), note, 11, "muted");
  }

  /** The chosen stack, and what is left of the watched AGV's drive. */
  drawPlan({ choice, poses, step, watched }) {
    this.canvas.line(step.route.map((spot) => centre(this.cell(...spot))), poses[watched].style.colour, 2, [3, 3]);
    if (!choice || choice.chosen === null) return;
    const { colour, pale } = poses[choice.agv].style;
    this.canvas.outline(grown(this.cell(...this.floor.spots[choice.chosen]), 2), choice.underWay ? colour : pale, 3, 3);
  }

  /** Without traffic, AGVs often share a place, so they draw apart as they meet. */
  drawAgvs({ poses, wanted, followed }) {
    const side = clamp(0.72 * this.height, poses.length <= 24 ? 13 : 7, 44); // A large fleet would hide its grid.
    const sorted = [...poses.keys()].sort((a, b) => poses[a].spot[0] - poses[b].spot[0]);
    this.bodies = sorted.map((agv, rank) => {
      const { spot, style, load, activity } = poses[agv];
      const closeness = ([x, y]) => 1 - Math.min(Math.max(Math.abs(x - spot[0]), Math.abs(y - spot[1])), 1);
      const apart = sorted.reduce((sum, other, at) => sum + Math.sign(rank - at) * closeness(poses[other].spot), 0);
      const [x, y] = centre(this.cell(...spot));
      const body = [x + ((apart - 1) * side) / 2, y - side / 2, side, side];
      if (agv === followed) this.canvas.outline(grown(body, 6), "ink", 2, side / 4 + 4);
      if (wanted.has(load)) this.canvas.fill(grown(body, Math.min(side / 6, 3)), "target", side / 4 + 1);
      this.canvas.fill(body, activity === BLOCKED ? "blocked" : style.colour, side / 4);
      const size = side * Math.min(0.68, 1.3 / style.letter.length);
      if (side > 10) this.canvas.text(centre(body), style.letter, size, "paper", "center", true);
      return [agv, body];
    });
  }
}

class FromTheSide extends View {
  slot(column, layer) {
    const gap = Math.max(Math.round(0.07 * this.width), 1);
    const height = this.height - (this.height > 3 ? 1 : 0);
    return [this.left + column * this.width + gap, this.ground - layer * this.height, this.width - 2 * gap, height];
  }

  stackUnder(x) {
    return this.stackAt(Math.floor((x - this.left) / this.width), this.row);
  }

  middle() {
    return [this.middleColumn(), this.middleRow];
  }

  rowsIn() {
    return 0;
  }

  /** The row of the stack being dug, or of the selected one, with the AGVs that are in it. */
  draw({ stacks, poses, wanted, dug }, { selected, zoom, middle }) {
    const { canvas, floor } = this;
    const [focus, row] = floor.spots[selected ?? dug];
    const [first, , columns] = floor.bounds;
    const room = canvas.height - BOTTOM_AXIS - 16;
    const fitting = (canvas.width - LEFT_AXIS - 4) / columns;
    Object.assign(this, { row, middleRow: middle?.[1] ?? row });
    this.width = whole(clamp(zoom * fitting, NARROWEST_SIDE_CELL, Math.min(Math.max(fitting, 40), 1.5 * LARGEST_CELL)));
    this.height = whole(Math.min(room / (floor.layers + 1), 0.85 * this.width));
    this.placeColumns(middle?.[0] ?? focus);
    this.ground = Math.round(16 + (room + this.height * (floor.layers + 1)) / 2);
    const rail = this.ground - floor.layers * this.height - 1;
    const x = (column) => this.left + column * this.width;
    canvas.clear();
    canvas.fill([x(this.from), rail, x(this.to) - x(this.from), this.ground - rail], "panel");
    canvas.fill([x(first), rail - 1, columns * this.width, 1], "muted");
    for (const [column, itsRow, columns, , kind] of floor.patches)
      if (columns === 1 && itsRow === row) canvas.fill([x(column), rail, this.width, this.ground - rail], kind);
    for (const [[[column, itsRow]]] of floor.ports)
      if (column < 0 || column >= floor.columns || itsRow === row)
        canvas.fill(this.slot(column, floor.layers).with(3, 5), "ink");
    const inRow = [...poses.keys()].filter((agv) => Math.abs(poses[agv].spot[1] - row) < 0.5);
    this.bodies = inRow.reverse().map((agv) => [agv, this.drawHoist(poses[agv], wanted)]);
    for (let column = this.from; column < this.to; column++) {
      stacks[this.stackAt(column, row)]?.forEach((bin, below) => {
        if (below === floor.layers) canvas.fill(grown(this.slot(column, below + 1), 2), "parked");
        this.drawBin(this.slot(column, below + 1), bin, wanted);
      });
    }
    canvas.outline([x(focus), rail - 1, this.width, this.ground - rail + 2], selected === null ? "muted" : "ink");
    const labels = ticks(1, floor.layers + 1, this.height, 13).map((layer) => [layer, centre(this.slot(0, layer))[1]]);
    this.drawAxes(labels, this.ground, floor.turned ? "y" : "x", "z");
  }

  /** Returns the box of the AGV's body. */
  drawHoist({ spot, layer, load, style: { colour, letter } }, wanted) {
    const { canvas } = this;
    const [left, top, width, height] = this.slot(spot[0], this.floor.layers + 1);
    const gripper = this.slot(spot[0], layer);
    const body = [left - 2, top - 13, width + 4, height + 12];
    canvas.fill(body, colour, 3);
    canvas.fill([left, top, width, height - 1], "paper");
    canvas.text([left + width / 2, top - 7], letter, 10, "paper", "center", true);
    for (const share of [0.25, 0.75]) canvas.fill([left + share * width - 0.5, top, 1, gripper[1] - top], colour);
    if (load !== EMPTY) this.drawBin(gripper, load, wanted);
    canvas.fill([left, gripper[1] - 1.5, width, 2], colour);
    return body;
  }

  drawBin(box, bin, wanted) {
    if (!wanted.has(bin)) return this.canvas.fill(box, RAMPS.demand[this.run.demandSteps[bin]]);
    this.canvas.fill(box, "target");
    if (box[3] > 4) this.canvas.outline(box, "ink");
    if (box[3] >= SMALLEST_LETTERED_BIN)
      this.canvas.text(centre(box), wanted.get(bin), Math.min(0.7 * box[3], 0.4 * box[2], 16), "ink", "center", true);
  }
}
