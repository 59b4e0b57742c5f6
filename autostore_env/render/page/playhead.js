// One agent's state at any time, looked up in the tracks of timeline.py. The functions are those of tracks.py.

const EMPTY = -1;

/** How many of a track's values have begun by `time`. */
function count(track, time) {
  let [low, high] = [0, track.times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (track.times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const valueAt = (track, time) => track.values[Math.max(count(track, time) - 1, 0)];

/** Calls `visit(start, end, value)` for each stretch between two times. */
function stretches({ times, values }, first, last, visit) {
  for (let index = Math.max(count({ times }, first) - 1, 0); times[index] < last; index++)
    visit(Math.max(times[index], first), Math.min(times[index + 1] ?? last, last), values[index]);
}

function between(path, time, rampSeconds = 0) {
  const after = count(path, time);
  if (after === 0 || after === path.times.length) return valueAt(path, time);
  const seconds = path.times[after] - path.times[after - 1];
  const ramp = Math.min(rampSeconds / seconds, 0.5);
  let share = (time - path.times[after - 1]) / seconds;
  const eased = Math.max(ramp - share, 0) ** 2 - Math.max(share + ramp - 1, 0) ** 2;
  if (ramp) share = clamp((share - ramp / 2 + eased / 2 / ramp) / (1 - ramp), 0, 1);
  return path.values[after - 1].map((value, axis) => value + share * (path.values[after][axis] - value));
}

class Playhead {
  constructor(data, run, options) {
    Object.assign(this, { data, run, options, applied: 0, homes: [], decisions: new Map([[null, run.decisions]]) });
    run.stacks.forEach((bins, stack) => bins.forEach((bin) => (this.homes[bin] = stack)));
  }

  /** `tie` picks among decisions that fall at exactly `time`. It is finite where the user has stepped to one. */
  sceneAt({ time, tie, playing }, followed) {
    const { run, data } = this;
    time = Math.min(time, run.seconds);
    this.moveBins(count(run.changes, time));
    const open = run.targets.filter(([, , since, until]) => since <= time && time < until).reverse();
    const poses = run.agvs.map((agv, index) => ({
      style: data.styles[index],
      spot: between(agv.path, time, data.floor.ramp_seconds),
      layer: between(agv.gripper, time)[0],
      load: valueAt(agv.load, time),
      activity: valueAt(agv.activity, time)[0],
    }));
    const wanted = new Map(open);
    const marks = new Map(open.map(([bin, mark]) => [this.homes[bin], mark]));
    const choice = this.choiceAt(time, tie, followed);
    const watched = followed ?? (choice && tie < Infinity ? choice.agv : valueAt(run.watched, time));
    const { latest, path } = run.agvs[watched];
    const [line, bin, dug, note] = valueAt(latest, time);
    const stepEnd = latest.times[count(latest, time)] ?? time;
    const route = [poses[watched].spot, ...path.values.slice(count(path, time), count(path, stepEnd))];
    let options = choice?.options.subarray(0, run.stacks.length) ?? new Int16Array(run.stacks.length);
    // Each decision has other legal stacks, so their slashes would flicker in a moving picture.
    if (playing) options = options.map((option) => Math.max(option, 0));
    const step = { line, bin, note, route };
    return { stacks: run.stacks, wanted, marks, poses, choice, options, followed, watched, dug, step };
  }

  moveBins(due) {
    while (this.applied !== due) {
      const forwards = this.applied < due;
      const [stack, bin, step] = this.run.changes.values[forwards ? this.applied++ : --this.applied];
      this.homes[bin] = step > 0 === forwards ? stack : EMPTY;
      if (step > 0 === forwards) this.run.stacks[stack].push(bin);
      else this.run.stacks[stack].pop();
    }
  }

  /** The track of one AGV's decisions, or with `null` of all. */
  decisionsOf(agv) {
    if (!this.decisions.has(agv)) {
      const { times, values } = this.run.decisions;
      const isKept = (_, index) => !values[index] || values[index][1] === agv;
      this.decisions.set(agv, { times: times.filter(isKept), values: values.filter(isKept) });
    }
    return this.decisions.get(agv);
  }

  /** Each decision as a time, and its rank among those at that time. */
  stopsOf(agv) {
    const { times, values } = this.decisionsOf(agv);
    const rank = (time, index) => (times[index - 1] === time ? index - times.indexOf(time) : 0);
    return times.flatMap((time, index) => (values[index] ? [[time, rank(time, index)]] : []));
  }

  choiceAt(time, tie, followed) {
    const { times, values } = this.decisionsOf(followed);
    let index = count({ times }, time) - 1;
    if (times[index] === time) index = Math.min(index, times.indexOf(time) + tie);
    if (!values[index]) return null;
    const [row, agv, chosen, bin, line] = values[index];
    const [, actions] = this.run.optionsShape;
    const { latest } = this.run.agvs[agv];
    const underWay = count(latest, time) === count(latest, times[index]);
    const options = this.options.subarray(row * actions, (row + 1) * actions);
    return { row, agv, chosen, bin, line, underWay, options };
  }

  /** The seconds that these lanes of the Gantt chart have spent on each activity so far. */
  secondsByActivity(lanes, time) {
    const seconds = ACTIVITIES.map(() => 0);
    for (const lane of lanes)
      stretches(lane.activity, 0, time, (start, end, [doing]) => (seconds[doing] += end - start));
    return seconds;
  }

  portSoFar(port, time) {
    let queued = 0;
    stretches(port.queue, 0, time, (start, end, waiting) => (queued += waiting * (end - start)));
    return { picks: count(port.picks, time), busy: this.secondsByActivity([port], time)[PICKING], queued };
  }
}
