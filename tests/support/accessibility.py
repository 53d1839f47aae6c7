"""Runs axe on a page."""

from tests.support.basics import ROOT, missing

AXE = ROOT / "tests" / "support" / "axe" / "node_modules" / "axe-core" / "axe.min.js"


def serious_violations(page):
    if not AXE.exists():
        missing("axe-core (make axe)")
    page.evaluate(AXE.read_text("utf-8"))
    violations = page.evaluate("axe.run({ resultTypes: ['violations'] }).then((found) => found.violations)")
    serious = [each for each in violations if each["impact"] in ("serious", "critical")]
    return [(each["id"], [node["html"] for node in each["nodes"][:3]]) for each in serious]
