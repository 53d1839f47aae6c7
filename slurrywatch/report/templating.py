"""Jinja templates that escape everything, and speak the site's language."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from slurrywatch.display import Display


@cache
def _environment(package: str) -> Environment:
    return Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("slurrywatch.report")]),  # for parts.html
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(package: str, template: str, display: Display, /, **values: object) -> str:
    return _environment(package).get_template(template).render(display=display, say=display.say, **values)


def plotly_script() -> Path:
    """The script that the plotly package bundles. Importing the package itself would only cost time."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
