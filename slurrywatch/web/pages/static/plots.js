// Draws the Plotly figures of a pump's page, and keeps them fresh.
const newestPlots = new Map();

async function drawPlots(group) {
  const request = {};
  newestPlots.set(group, request);
  const view = "followsView" in group.dataset ? `&${location.search.slice(1)}` : "";
  const reply = await ask(group.dataset.plots + view, { patience: 60000 }).catch(() => null);
  const figures = reply?.ok && (await reply.json());
  if (newestPlots.get(group) !== request) return;
  group.classList.toggle("outdated", !figures);
  if (!figures || group.drawn === (group.drawn = JSON.stringify(figures))) return;
  while (group.children.length < figures.length) group.append(document.createElement("div"));
  while (group.children.length > figures.length) {
    Plotly.purge(group.lastChild);
    group.lastChild.remove();
  }
  figures.forEach(({ data, layout, config }, index) => Plotly.react(group.children[index], data, { ...layout, dragmode: false }, config));
}

// The duty at a time in the past does not change.
function isSettled(group) {
  const query = new URLSearchParams(location.search);
  return group.matches("[data-follows-view]:not(.outdated)") && group.drawn && (query.get("end") || query.get("at"));
}

for (const group of document.querySelectorAll("[data-plots]")) {
  repeat(group.dataset.every, async () => isSettled(group) || drawPlots(group))();
}
document.addEventListener("viewchanged", () => document.querySelectorAll("[data-follows-view]").forEach(drawPlots));

for (const text of document.querySelectorAll("[data-findings]")) {
  repeat(600, async () => {
    const reply = await ask(text.dataset.findings, { patience: 60000 });
    text.textContent = (await reply.json()).findings.join(" ");
  })();
}

// Plotly draws at the size of the screen and does not redraw for paper, so each plot is given its size there.
function sizePlots(size) {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, size);
}
addEventListener("beforeprint", () => sizePlots({ width: 335, height: 260, "font.size": 9, "legend.font.size": 8 }));
addEventListener("afterprint", () => sizePlots({ width: null, height: null, autosize: true, "font.size": 12, "legend.font.size": 11 }));
