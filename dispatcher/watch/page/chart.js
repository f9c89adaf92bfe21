// The Gantt chart. Only the rows in sight are drawn, so a plan of any size costs about the same.

const NAMED_BARS = 24; // A larger plan has a row for each lane, and not for each bar.
const UNIT_ROWS = 12;
const LETTER = 6.8; // The width of one, in pixels.
const AXIS_HEIGHT = 34;

function chartRows(run) {
  const shown = (bar) => bar.phase !== "skipped" && (!run.over || bar.active || bar.phase === "done");
  const rows = [];
  const units = run.plan.resources.flatMap((resource) =>
    [...run.holders(resource)].map(([unit, bars]) => ({
      name: resource.units.length > 1 ? `${resource.name} ${unit}` : resource.name, bars, labelled: true, unit: true,
    })),
  );
  const small = run.bars.length <= NAMED_BARS;
  run.lanes.forEach((lane, i) => {
    const stripe = i % 2 === 1;
    if (small) {
      for (const bar of lane.bars) {
        rows.push({ name: bar.name, bars: shown(bar) ? [bar] : [], skipped: bar.phase === "skipped", stripe });
      }
      return;
    }
    // Where there is room, a long lane is cut into several rows.
    const size = Math.max(8, Math.ceil(lane.bars.length / Math.max(1, Math.floor(NAMED_BARS / run.lanes.length))));
    for (let first = 0; first < lane.bars.length; first += size) {
      const bars = lane.bars.slice(first, first + size);
      const name = lane.bars.length > size ? `${bars[0].name} \u2026` : lane.name;
      rows.push({ name, bars: bars.filter(shown), labelled: true, stripe });
    }
  });
  if (!units.length || units.length > UNIT_ROWS) return rows;
  return small ? [...rows, { name: "", bars: [] }, ...units] : [...units, { name: "", bars: [] }, ...rows];
}

// The stretch of time in sight. Its end moves in round steps, so that the chart does not creep.
function chartRange(run, zoom) {
  let end = run.now;
  for (const bar of run.bars) {
    if (bar.phase === "skipped" || (run.over && bar.phase !== "done")) continue;
    end = Math.max(end, bar.to, bar.active ? bar.from + bar.max : 0);
  }
  const work = end;
  for (const { at } of run.deadlines) if (at < 2 * work) end = Math.max(end, at);
  const step = roundStep((end || 1) / 10);
  end = Math.ceil(((end || 1) * 1.01) / step) * step;
  const width = end / zoom;
  const first = Math.max(0, Math.min(run.now - width / 3, end - width));
  return [first, first + width];
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function barStory(run, bar) {
  if (bar.phase === "done") return bar.milestone ? `at ${run.time(bar.to)}` : `${amount(bar.from)} to ${run.time(bar.to)}`;
  if (bar.active) return `since ${run.time(bar.from)}, due by ${run.time(bar.from + bar.max)}`;
  return `${bar.phase === "maybe" ? "if needed, " : ""}at about ${run.time(bar.from)}`;
}

function drawBar(run, bar, row, x, top, pitch) {
  const y = top + 0.18 * pitch, height = 0.64 * pitch, middle = top + pitch / 2, parts = [];
  const box = (kind, from, to, attributes = {}) => {
    if (x.sees(from, to)) {
      parts.push(shape("rect", { class: kind, x: x(from), width: Math.max(x(to) - x(from) - 1, 1.5), y, height, rx: 2, ...attributes }));
    }
  };
  if (bar.milestone) {
    const r = height / 2;
    if (x.sees(bar.to, bar.to)) parts.push(shape("path", { class: bar.phase, d: `M${x(bar.to) - r} ${middle}l${r} ${-r} ${r} ${r} ${-r} ${r}z` }));
  } else if (bar.active) {
    if (!run.over && bar.from + bar.max > run.now) box("rest", run.now, bar.from + bar.max);
    box(bar.phase, bar.from, run.now);
  } else box(bar.phase, bar.from, bar.to);
  const upcoming = run.next.get(bar.start);
  if (bar.phase === "next") box("window", upcoming.time, upcoming.latest ?? Infinity, { y: y + height, height: 0.16 * pitch, rx: 0 });
  const room = x(bar.active ? run.now : bar.to) - x(bar.from) - 6;
  if (row.labelled && room >= LETTER * bar.name.length) {
    parts.push(shape("text", { class: `inside on-${bar.phase}`, x: x(bar.from) + 3, y: middle }, bar.name));
  }
  const title = shape("title", {}, `${bar.name}: ${barStory(run, bar)}`);
  return shape("g", { "data-phase": bar.phase }, title, ...parts);
}

function drawChart(run, zoom) {
  const scroller = byId("scroller"), rows = chartRows(run);
  const pitch = rows.length > 2 * NAMED_BARS ? 17 : 24, width = scroller.clientWidth;
  const longest = rows.reduce((most, row) => Math.max(most, row.name.length), 4);
  const letters = Math.min(longest, Math.floor(Math.min(0.3 * width, 240) / LETTER));
  const left = letters * LETTER + 14, right = width - 14;
  const [first, last] = chartRange(run, zoom);
  const x = (time) => left + ((Math.min(Math.max(time, first), last) - first) / (last - first)) * (right - left);
  x.sees = (from, to) => to >= first && from <= last;

  const top = Math.max(0, Math.floor(scroller.scrollTop / pitch) - 10);
  const bottom = Math.min(rows.length, top + Math.ceil(innerHeight / pitch) + 20);
  const upright = (kind, time, y1, y2, ...children) => shape("line", { class: kind, x1: x(time), x2: x(time), y1, y2 }, ...children);
  const axis = [], behind = [], front = [], height = rows.length * pitch;
  const limits = grouped(run.deadlines.filter((limit) => limit.since === run.plan.origin || limit.met === undefined), (limit) => limit.event);
  for (let i = top; i < bottom; i++) {
    const row = rows[i], y = i * pitch;
    if (row.stripe) behind.push(shape("rect", { class: "stripe", x: 0, y, width, height: pitch }));
    const name = shape("text", { class: row.unit ? "name group" : "name", x: left - 8, y: y + pitch / 2 }, shortened(row.name, letters));
    front.push(shape("g", { opacity: row.skipped ? 0.4 : 1 }, shape("title", {}, row.name), name));
    if (row.skipped) front.push(shape("text", { class: "inside", opacity: 0.5, x: left + 3, y: y + pitch / 2 }, "skipped"));
    front.push(...row.bars.map((bar) => drawBar(run, bar, row, x, y, pitch)));
    for (const event of new Set(row.unit ? [] : row.bars.flatMap((bar) => [bar.start, bar.end]))) {
      for (const limit of (limits.get(event) ?? []).filter(({ at }) => x.sees(at, at))) {
        const title = shape("title", {}, `${limit.name}: by ${run.time(limit.at)}`);
        front.push(upright(limit.met <= limit.at ? "limit met" : "limit", limit.at, y + 1, y + pitch - 1, title));
      }
    }
  }
  const step = roundStep((last - first) / Math.max(2, (right - left) / 70));
  for (let tick = Math.ceil(first / step); tick * step <= last; tick++) {
    axis.push(shape("text", { class: "tick", x: x(tick * step), y: AXIS_HEIGHT - 9 }, String(Number((tick * step).toPrecision(10)))));
    behind.push(upright("grid", tick * step, 0, height));
  }
  axis.push(shape("text", { class: "name group", x: left - 14, y: AXIS_HEIGHT - 9 }, run.plan.unit));
  if (run.status && run.status.state !== "waiting") {
    axis.push(shape("text", { class: "now", x: x(run.now), y: 9 }, run.over ? "end" : "now"));
    front.push(upright("now", run.now, 0, height));
  }
  for (const [svg, tall, children] of [[byId("axis"), AXIS_HEIGHT, axis], [byId("rows"), height, [...behind, ...front]]]) {
    svg.setAttribute("width", width);
    svg.setAttribute("height", tall);
    fill(svg, children);
  }
}
