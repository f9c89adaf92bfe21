// The connection to the server, the header with its buttons, and the clock that redraws the page.

const REDRAW_MS = 250;
const SILENCE_MS = 8000; // The server sends its state every three seconds at the least.
const RETRY_MS = 1000;
const TROUBLE_MS = 10000;

const page = { plan: null, state: null, heard: 0, source: null, connected: false, zoom: 1, trouble: null, aborting: null };
const token = () => new URLSearchParams(location.hash.slice(1)).get("token");

function connect() {
  page.source?.close();
  const source = (page.source = new EventSource("events"));
  page.tried = performance.now();
  source.addEventListener("plan", (event) => (page.plan = JSON.parse(event.data)));
  source.addEventListener("state", (event) => {
    Object.assign(page, { state: JSON.parse(event.data), heard: performance.now(), connected: true });
    draw();
  });
  source.addEventListener("error", () => (page.connected = false));
}

// A browser gives up after a refusal, and does not notice a line that is silently dead, as on a phone that slept.
function keepConnected() {
  const silence = performance.now() - Math.max(page.heard, page.tried);
  if (silence > (page.source.readyState === EventSource.CLOSED ? RETRY_MS : SILENCE_MS)) {
    page.connected = false;
    connect();
  }
}

async function steer(control) {
  let text = null;
  try {
    const headers = { "Content-Type": "application/json", "X-Stpu-Token": token() };
    const body = JSON.stringify({ instance: page.state.status.instance, ...control });
    const answer = await fetch("control", { method: "POST", headers, body });
    if (!answer.ok) text = await answer.text();
  } catch {
    text = "The page's server does not answer.";
  }
  page.trouble = text && { text: `Could not ${control.kind}. ${text}`, until: performance.now() + TROUBLE_MS };
  draw();
}

function badge(id, text, mood) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).className = `badge ${mood}`;
}

function lostContact(run) {
  if (!page.connected) return ["page offline", "This page has lost its server, and keeps trying. What it shows may be old."];
  if (page.state.reach === "unreachable") return ["no broker", "The broker cannot be reached. What this page shows may be old."];
  if (page.state.reach === "offline" && run.status) return ["executive offline", "The executive is not connected to its broker, so no command reaches the plant."];
  return null;
}

function drawHeader(run, lost) {
  const status = run.status, state = status?.paused && !run.over ? "paused" : (status?.state ?? "no run yet");
  const moods = { running: "busy", paused: "warn", succeeded: "good", failed: "bad", aborted: "bad" };
  byId("name").textContent = run.plan.name ?? "stpu";
  document.title = `${state}: ${run.plan.name ?? "stpu"}`;
  badge("state", state, moods[state] ?? "");
  const lapsed = state === "paused" && status.resume_by !== null && run.now > status.resume_by;
  if (!status || run.over) badge("guarantee", "", "");
  else if (lost) badge("guarantee", "guarantee unknown", "warn");
  else badge("guarantee", ...(status.guaranteed && !lapsed ? ["guaranteed", "good"] : ["not guaranteed", "bad"]));
  badge("reach", ...(run.over ? ["", ""] : lost ? [lost[0], "bad"] : ["connected", "good"]));
  byId("clock").textContent = status ? `${run.now.toFixed(1)} ${run.plan.unit}` : "";
  const offered = { start: state === "waiting", pause: state === "running", resume: state === "paused", abort: status && !run.over };
  for (const [id, shown] of Object.entries(offered)) Object.assign(byId(id), { hidden: !shown, disabled: !token() || !page.connected });
  const count = (wanted) => run.bars.filter(wanted).length;
  byId("progress").textContent = `${count((bar) => bar.phase === "done")} of ${count((bar) => bar.phase !== "skipped")} done`;
}

function drawBanners(run, lost) {
  const status = run.status, banners = [], known = new Set(run.plan.events);
  if (page.trouble && performance.now() < page.trouble.until) banners.push(["bad", page.trouble.text]);
  if (lost) banners.push(["bad", lost[1]]);
  if (!status) banners.push(["", "No executive has reported under this run id yet."]);
  else if (run.over) banners.push([status.state === "succeeded" ? "good" : "bad", plain(status.message)]);
  else if (status.paused) {
    const left = (status.resume_by ?? Infinity) - run.now;
    let advice = "It keeps the guarantee however long it lasts.";
    if (!status.guaranteed || left < 0) advice = "The guarantee no longer holds as it was, so resuming looks for a new strategy.";
    else if (left < Infinity) advice = `Resume within ${run.time(left)}, by ${run.time(status.resume_by)}, to keep the guarantee.`;
    banners.push(["warn", `Paused: no command is issued, and time goes on. ${advice}`]);
  }
  const stranger = [...run.done.keys()].find((event) => !known.has(event));
  if (page.state.notice) banners.push(["warn", plain(page.state.notice)]);
  else if (stranger !== undefined) banners.push(["warn", `The run has the event \u2018${stranger}\u2019, which this plan lacks. Is it the right file?`]);
  if (!token() && !run.over) banners.push(["", "You can only look. For the buttons, open the whole address that stpu printed."]);
  fill(byId("banners"), banners.map(([mood, text]) => element("p", `banner ${mood}`, text)));
}

function draw() {
  if (!page.state) return;
  const run = new Run(page.plan, page.state.status, page.state.age + (performance.now() - page.heard) / 1000);
  const lost = run.over ? null : lostContact(run);
  document.body.classList.toggle("stale", lost !== null);
  drawHeader(run, lost);
  drawBanners(run, lost);
  drawChart(run, page.zoom);
  drawPanels(run, page.state.alarms);
}

for (const kind of ["start", "pause", "resume"]) byId(kind).onclick = () => steer({ kind });
byId("abort").onclick = () => {
  page.aborting = page.state.status.instance; // Another run may begin while the question is open.
  byId("confirm").showModal();
};
byId("keep").onclick = () => byId("confirm").close();
byId("really").onclick = () => {
  byId("confirm").close();
  steer({ kind: "abort", reason: byId("reason").value.trim() || "Aborted on the live page.", instance: page.aborting });
};
for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
  byId(id).onclick = () => {
    page.zoom = Math.min(Math.max(page.zoom * factor, 1), 256);
    draw();
  };
}
byId("scroller").onscroll = draw;
connect();
setInterval(() => {
  keepConnected();
  if (!document.hidden) draw();
}, REDRAW_MS);
