"""A page as it is laid out for A4."""

_WIDTH = 703  # in px: 210 mm less two margins of 12 mm
_CROPPED = """width => [...document.querySelectorAll("table, .main-svg, .chart, .pump")].filter((element) => {
  const frame = element.closest(".js-plotly-plot, .scroll")?.getBoundingClientRect().right ?? width;
  return element.getBoundingClientRect().right > Math.min(frame, width) + 1;
}).map((element) => element.outerHTML.slice(0, 80))"""
#: As when printing, the plots get no time to follow the new width by themselves.
_PRINTING = """() => {
  addEventListener("resize", (event) => event.stopImmediatePropagation(), true);
  dispatchEvent(new Event("beforeprint"));
}"""


def cropped_on_paper(page):
    """The tables and plots that reach past the sheet or their frame. It leaves the page in that layout."""
    page.evaluate(_PRINTING)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": _WIDTH, "height": 1000})
    return page.evaluate(_CROPPED, _WIDTH)
