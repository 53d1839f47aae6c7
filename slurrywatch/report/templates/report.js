// The first plots are drawn at once and the rest as they near the screen, so a large fleet opens quickly.
const waiting = new Set(document.querySelectorAll(".plot"));
function draw(element) {
  if (!waiting.delete(element)) return;
  const figure = JSON.parse(element.dataset.figure);
  Plotly.newPlot(element, figure.data, figure.layout, figure.config);
}
const nearing = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "1500px" },
);
[...waiting].forEach((element, index) => (index < 64 ? draw(element) : nearing.observe(element)));
addEventListener("beforeprint", () => [...waiting].forEach(draw));

// Plotly draws at the size of the screen and does not redraw for paper, so each plot is given its size there.
function sizePlots(size) {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, size);
}
addEventListener("beforeprint", () => sizePlots({ width: 335, height: 260, "font.size": 9, "legend.font.size": 8 }));
addEventListener("afterprint", () => sizePlots({ width: null, height: null, autosize: true, "font.size": 12, "legend.font.size": 11 }));
