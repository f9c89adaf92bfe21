// Where a run stands at one moment: the plan's layout, the last status, and the time since.

const FINAL_STATES = ["succeeded", "failed", "aborted"];
const mapOf = (object) => new Map(Object.entries(object ?? {}));

class Run {
  constructor(plan, status, seconds) {
    this.plan = plan;
    this.status = status;
    this.over = FINAL_STATES.includes(status?.state);
    this.now = (status?.time ?? 0) + (status?.state === "running" ? (seconds * status.speed) / plan.seconds : 0);
    this.done = mapOf(status?.done);
    this.taken = new Map([...mapOf(status?.choices), ...mapOf(status?.outcomes)]);
    this.reasons = mapOf(status?.reasons);
    this.units = mapOf(status?.units);
    this.next = new Map((status?.next ?? []).map((upcoming) => [upcoming.event, upcoming]));
    this.steps = grouped(plan.steps, (step) => step.later);
    this.lanes = plan.lanes.map((lane) => ({ name: lane.name, bars: lane.bars.map((bar) => this.placed(bar)) }));
    this.bars = this.lanes.flatMap((lane) => lane.bars);
    this.forecast();
    this.deadlines = plan.deadlines
      .filter((limit) => !this.ruledOut(limit) && (limit.since === plan.origin || this.done.has(limit.since)))
      .map((limit) => ({ ...limit, at: (this.done.get(limit.since) ?? 0) + limit.within, met: this.done.get(limit.event) }));
  }

  holds({ when }) {
    return when.every(([name, option]) => this.taken.get(name) === option);
  }

  ruledOut({ when }) {
    return when.some(([name, option]) => this.taken.has(name) && this.taken.get(name) !== option);
  }

  time(value) {
    return `${amount(value)} ${this.plan.unit}`;
  }

  // The bar with its phase: skipped, done, running, late, next, maybe or ahead.
  placed(bar) {
    const leading = bar.milestone ? (this.steps.get(bar.start) ?? []) : [bar];
    const from = this.done.get(bar.start), to = this.done.get(bar.end);
    let phase = "ahead";
    if (bar.milestone && to !== undefined) phase = "done";
    else if (leading.length && leading.every((each) => this.ruledOut(each))) phase = "skipped";
    else if (from !== undefined && this.holds(bar)) {
      const overdue = this.now > from + bar.max && this.status.awaiting.includes(bar.end);
      phase = to !== undefined ? "done" : overdue ? "late" : "running";
    } else if (this.next.has(bar.start)) phase = "next";
    else if (leading.length && !leading.some((each) => this.holds(each))) phase = "maybe";
    return { ...bar, phase, from, to, active: phase === "running" || phase === "late" };
  }

  // Guess the times that are still to come: durations in the middle of their bounds, every event as early
  // as its links allow, and resources to whoever asks first. The strategy may wait longer than that.
  forecast() {
    const times = new Map(this.done), waiting = new Map(), followers = new Map();
    const starting = grouped(this.bars.filter((bar) => bar.phase !== "skipped"), (bar) => bar.start);
    const free = new Map(this.plan.resources.map(({ name, units }) => [name, units.map(() => 0)]));
    const take = (bar, start) => {
      for (const [resource, count] of bar.uses) {
        const units = free.get(resource).sort((a, b) => a - b);
        units.fill(Math.max(this.now, start + (bar.min + bar.max) / 2), 0, count);
      }
    };
    for (const bar of this.bars) if (bar.active) take(bar, bar.from);
    const leading = (event) => {
      const possible = (this.steps.get(event) ?? []).filter((step) => !this.ruledOut(step));
      const sure = possible.filter((step) => this.holds(step));
      return sure.some((step) => step.earlier !== this.plan.origin) ? sure : possible;
    };
    const earliest = (event) =>
      leading(event).reduce(
        (time, step) => Math.max(time, (times.get(step.earlier) ?? 0) + step.lag),
        Math.max(this.now, this.next.get(event)?.time ?? 0),
      );
    const ready = new Map();
    for (const event of this.plan.events.filter((each) => !times.has(each))) {
      const before = leading(event).filter((step) => !times.has(step.earlier));
      if (before.length) waiting.set(event, before.length);
      else ready.set(event, earliest(event));
      for (const { earlier } of before) {
        if (!followers.has(earlier)) followers.set(earlier, []);
        followers.get(earlier).push(event);
      }
    }
    const release = (event) => waiting.delete(event) && ready.set(event, earliest(event));
    while (ready.size || waiting.size) {
      if (!ready.size) release(waiting.keys().next().value); // Open options may differ in their order.
      let event, time = Infinity;
      for (const [one, at] of ready) if (at < time) [event, time] = [one, at];
      ready.delete(event);
      const bars = starting.get(event) ?? [];
      for (const [resource, count] of this.next.has(event) ? [] : bars.flatMap((bar) => bar.uses)) {
        time = Math.max(time, free.get(resource).sort((a, b) => a - b)[count - 1] ?? 0);
      }
      for (const bar of bars) if (this.holds(bar)) take(bar, time);
      times.set(event, time);
      for (const later of followers.get(event) ?? []) {
        if (waiting.get(later) === 1) release(later);
        else if (waiting.has(later)) waiting.set(later, waiting.get(later) - 1);
      }
    }
    for (const bar of this.bars.filter((each) => each.phase !== "done")) {
      if (!bar.active) bar.from = Math.max(this.now, times.get(bar.start));
      bar.to = bar.milestone ? bar.from : Math.max(this.now, bar.from + (bar.min + bar.max) / 2);
    }
  }

  // The bars that held or hold each unit of a resource, by the unit's name.
  holders(resource) {
    const found = new Map(resource.units.map((unit) => [unit, []]));
    for (const bar of this.bars.filter((each) => each.active || each.phase === "done")) {
      if (!bar.uses.some(([name]) => name === resource.name)) continue;
      for (const unit of mapOf(this.units.get(bar.start)).get(resource.name) ?? []) found.get(unit)?.push(bar);
    }
    return found;
  }
}
