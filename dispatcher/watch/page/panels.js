// The lists below the chart. An item is a name, a figure, perhaps a note, and a mood that colours the figure.

const MOST_ITEMS = 40;
const CALM_ALARMS = ["amended", "replanned"];

function drawPanel(id, items, empty) {
  const rows = items.slice(0, MOST_ITEMS).map(({ name, figure, note, mood }) =>
    element("div", `item ${mood ?? ""}`, element("span", "", name), element("span", "figure", figure), ...(note ? [element("span", "note", note)] : [])),
  );
  const rest = items.length - rows.length;
  if (rest || !rows.length) rows.push(element("div", "item note", rest ? `and ${rest} more` : (empty ?? "")));
  byId(id).hidden = !items.length && !empty;
  fill(byId(id).lastElementChild, rows);
}

function runningItems(run) {
  const due = (bar) => bar.from + bar.max;
  return run.bars.filter((bar) => bar.active).sort((a, b) => due(a) - due(b)).map((bar) => {
    if (bar.phase === "late") return { name: bar.name, figure: `${run.time(run.now - due(bar))} overdue`, mood: "bad" };
    const bounds = bar.min < bar.max ? `${amount(bar.min)}\u2013${run.time(bar.max)}` : run.time(bar.max);
    return { name: bar.name, figure: `${amount(run.now - bar.from)} of ${bounds}` };
  });
}

function nextItems(run) {
  if (run.over) return [];
  const sent = [...run.next.values()].map(({ event, time, latest }) => ({
    name: event,
    figure: time > run.now ? `in ${run.time(time - run.now)}` : run.status.paused ? "held" : "now",
    note: latest === null ? `from ${run.time(time)} on` : `window ${amount(time)} to ${run.time(latest)}`,
    mood: latest !== null && latest < run.now ? "bad" : "",
  }));
  const later = run.bars.filter((bar) => bar.phase === "ahead").sort((a, b) => a.from - b.from).slice(0, Math.max(0, 5 - sent.length));
  return [...sent, ...later.map((bar) => ({ name: bar.name, figure: `at about ${run.time(bar.from)}`, mood: "quiet" }))];
}

// Those that were missed come first, then the open ones by time, then those of the whole run that were met.
function deadlineItems(run) {
  const missed = [], open = [], met = [];
  for (const limit of run.deadlines.sort((a, b) => a.at - b.at)) {
    const { name, at } = limit, fixed = limit.since === run.plan.origin, sure = run.holds(limit);
    const note = `by ${run.time(at)}${sure ? "" : `, if ${limit.when.map((pair) => pair.join(" is ")).join(" and ")}`}`;
    const left = at - (limit.met ?? run.now);
    // The executive forgives a lapse within its tolerance, so only its verdict calls a link broken.
    if (left < 0 && sure && (fixed || limit.met === undefined)) missed.push({ name, note, figure: `${run.time(-left)} over`, mood: "bad" });
    else if (left < 0) continue;
    else if (limit.met === undefined) open.push({ name, note, figure: `${run.time(left)} left`, mood: left < 0.1 * limit.within ? "warn" : "" });
    else if (fixed && sure) met.push({ name, note, figure: `met, ${run.time(left)} early`, mood: "good" });
  }
  return [...missed, ...(run.over ? [] : open), ...met];
}

function resourceItems(run) {
  return run.plan.resources.map((resource) => {
    const demand = (bar) => bar.uses.find(([name]) => name === resource.name)?.[1] ?? 0;
    const holders = run.bars.filter((bar) => bar.active && demand(bar));
    const used = holders.reduce((sum, bar) => sum + demand(bar), 0), capacity = resource.units.length;
    const names = holders.map((bar) => {
      const units = mapOf(run.units.get(bar.start)).get(resource.name);
      return units && resource.units.join() !== "1" ? `${bar.name} (${units.join(", ")})` : bar.name;
    });
    return { name: resource.name, figure: `${used} of ${capacity} in use`, note: names.join(", "), mood: used > capacity ? "bad" : "" };
  });
}

// The newest first, then those that are still open.
function choiceItems(run) {
  const named = new Map(run.plan.branchings.map((each) => [each.name, each]));
  const made = [...run.taken].reverse().map(([name, option]) => ({
    name, figure: option, note: named.get(name)?.world ? "the outcome that was reported" : plain(run.reasons.get(name) ?? ""),
  }));
  const open = run.plan.branchings.filter((each) => !run.over && !run.taken.has(each.name) && !run.ruledOut(each));
  return [...made, ...open.map(({ name, options }) => ({ name, figure: "open", note: shortened(options.join(" or "), 120), mood: "quiet" }))];
}

function drawPanels(run, alarms) {
  drawPanel("running", runningItems(run), "Nothing.");
  drawPanel("next", nextItems(run), run.over ? null : "Nothing.");
  drawPanel("deadlines", deadlineItems(run), run.plan.deadlines.length && !run.over ? "None is open." : null);
  drawPanel("resources", resourceItems(run), null);
  drawPanel("choices", choiceItems(run), null);
  const newest = [...alarms].reverse().map(({ kind, message, time }) => ({
    name: `at ${run.time(time)}`, figure: kind, note: plain(message), mood: CALM_ALARMS.includes(kind) ? "good" : "bad",
  }));
  drawPanel("alarms", newest, "None.");
}
