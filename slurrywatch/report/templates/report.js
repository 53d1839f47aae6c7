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
