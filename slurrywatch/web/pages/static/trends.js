// The trends of a pump's page. The address holds the view, and the server draws it.
const SHORTEST_DRAG_PX = 6;
const KEY_STEPS = 200;
let newestView = 0;
let nextDrawing;
let cursor = null; // as a share of the range
let drag = null;

const charts = () => document.getElementById("charts");
const timeAt = (share) => Number(charts().dataset.start) + share * (charts().dataset.end - charts().dataset.start);
const isoTime = (time) => new Date(1000 * Math.round(time / 1000)).toISOString().replace(".000", "");

async function drawTrends({ resetControls = false } = {}) {
  const request = ++newestView;
  const trends = document.getElementById("trends");
  const fault = document.getElementById("trend-fault");
  let seconds = 10;
  clearTimeout(nextDrawing);
  try {
    const reply = await ask(`/pump/trends${location.search}`, { patience: 60000 });
    const text = await reply.text();
    if (request !== newestView) return;
    fault.hidden = reply.ok;
    trends.classList.toggle("outdated", !reply.ok);
    if (!reply.ok) {
      fault.firstElementChild.textContent = JSON.parse(text).detail;
    } else if (drag) {
      seconds = 1;
    } else {
      update(trends, new DOMParser().parseFromString(text, "text/html").getElementById("trends"));
      if (resetControls) for (const form of trends.querySelectorAll("form")) form.reset();
      seconds = Number(trends.dataset.every);
      showCursor(cursor);
      document.dispatchEvent(new Event("trendsdrawn"));
    }
  } catch {
    if (request !== newestView) return;
    trends.classList.add("outdated");
  }
  if (seconds) nextDrawing = setTimeout(drawTrends, 1000 * seconds);
}

function viewChanged(options) {
  // The trends first: the plots take the browser longer.
  drawTrends(options).then(() => document.dispatchEvent(new Event("viewchanged")));
}

function go(address, options = { resetControls: true }) {
  history.pushState(null, "", address);
  viewChanged(options);
}

function changeView(changes, options) {
  const query = new URLSearchParams(location.search);
  for (const [name, values] of Object.entries(changes)) {
    query.delete(name);
    for (const value of [values ?? []].flat()) query.append(name, value);
  }
  go(`?${query}`, options);
}

let stepsText, steps;

// The step whose value holds at that time, or -1 in a gap. A gap is marked by a step without a mean.
function stepAt({ times, length }, means, time) {
  const index = times.findLastIndex((start) => start <= time);
  const holds = means[index] != null && (time <= times[index] + length || means[index + 1] != null);
  return holds ? index : -1;
}

function showCursor(share) {
  cursor = share;
  const all = charts();
  all.classList.toggle("pointed", share !== null);
  if (share === null) return;
  all.style.setProperty("--cursor", `${100 * share}%`);
  if (stepsText !== all.dataset.steps) steps = JSON.parse((stepsText = all.dataset.steps));
  for (const chart of all.querySelectorAll(".chart")) {
    const digits = Number(chart.dataset.decimals);
    const format = { minimumFractionDigits: digits, maximumFractionDigits: digits, useGrouping: false };
    const number = new Intl.NumberFormat(document.documentElement.lang, format).format;
    chart.querySelectorAll("[data-readings]").forEach((pen, pump) => {
      const [means, lowest, highest] = JSON.parse(pen.dataset.readings);
      const index = stepAt(steps[pump], means, timeAt(share));
      let text = all.dataset.none;
      if (index >= 0) {
        const band = all.dataset.between.replace("{low}", number(lowest[index])).replace("{high}", number(highest[index]));
        text = `${number(means[index])}${lowest[index] === highest[index] ? "" : ` (${band})`} · ${steps[pump].labels[index]}`;
      }
      pen.querySelector(".reading").textContent = text;
    });
  }
}

function shareAt({ clientX }) {
  const box = charts().querySelector(".timeline").getBoundingClientRect();
  return Math.min(Math.max((clientX - box.left) / box.width, 0), 1);
}

function showSelection(from, to) {
  charts().style.setProperty("--from", `${100 * Math.min(from, to)}%`);
  charts().style.setProperty("--width", `${100 * Math.abs(to - from)}%`);
}

addEventListener("pointerdown", (event) => {
  if (event.button || !event.target.closest?.(".timeline")) return;
  drag = { x: event.clientX, from: shareAt(event) };
  showCursor(drag.from);
});

addEventListener("pointermove", (event) => {
  if (drag) showSelection(drag.from, shareAt(event));
  if (drag || event.target.closest?.(".chart, .lane")) showCursor(shareAt(event));
  else if (cursor !== null) showCursor(null);
});

function endDrag() {
  const ended = drag;
  drag = null;
  if (ended) showSelection(0, 0);
  return ended;
}

addEventListener("pointercancel", endDrag);
addEventListener("pointerup", (event) => {
  const ended = endDrag();
  if (!ended) return;
  if (Math.abs(event.clientX - ended.x) < SHORTEST_DRAG_PX) return changeView({ at: isoTime(timeAt(ended.from)) });
  const [start, end] = [ended.from, shareAt(event)].sort((a, b) => a - b).map((share) => isoTime(timeAt(share)));
  changeView({ start, end, hours: null, at: null });
});

addEventListener("keydown", (event) => {
  if (event.key === "Escape") endDrag();
  if (event.target !== charts() || event.altKey) return;
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move) showCursor(Math.min(Math.max((cursor ?? 0.5) + (move * (event.shiftKey ? 10 : 1)) / KEY_STEPS, 0), 1));
  else if (event.key === "Enter" && cursor !== null) changeView({ at: isoTime(timeAt(cursor)) });
  else return;
  event.preventDefault();
});

addEventListener("click", (event) => {
  const link = event.target.closest("a[data-view]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(link.href);
});

// One hour comes twice in autumn, so a time that stays in the hour shown keeps that hour's offset from UTC.
function enteredTime({ value, defaultValue, dataset }) {
  const hourOf = (text) => text.split(":")[0];
  return hourOf(value) === hourOf(defaultValue) ? value + dataset.offset : value;
}

addEventListener("submit", ({ target }) => {
  if (target.id !== "dates") return;
  const { start, end } = target.elements;
  changeView({ start: enteredTime(start), end: enteredTime(end), hours: null, at: null });
});

addEventListener("change", ({ target }) => {
  if (target.form?.id !== "choices") return;
  const chosen = new FormData(target.form).getAll(target.name);
  // An empty value tells no pens from the usual ones.
  changeView({ [target.name]: chosen.length ? chosen : "" }, { resetControls: false });
});

addEventListener("popstate", () => viewChanged({ resetControls: true }));
drawTrends();
