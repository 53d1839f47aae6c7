"""Writes docs/validation.md from the published tables in ../shared/reference: python -m benchmarks.validation"""

from pathlib import Path

import numpy as np
import pandas

from analytics import deposition, mixture, solids
from analytics.deposition import SlurryLine
from analytics.wear.forecast import Z90
from analytics.wear.hour import HOUR_MS, Hour, Steady
from analytics.wear.tracker import Tracker

REFERENCE = Path(__file__).parents[2] / "shared" / "reference"
WATER, VISCOSITY = 998.2, 1.002e-3


def read(name):
    return {
        column: values.to_numpy() for column, values in pandas.read_csv(REFERENCE / f"{name}.csv").items()
    }


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(f"{c:z.1f}" if isinstance(c, float) else str(c) for c in line) + " |"
        for line in lines
    )


def spread(values, pattern="{:+z.0f} %"):
    low, middle, high = (pattern.format(value) for value in np.nanpercentile(values, (10, 50, 90)))
    return f"{middle} ({low} to {high})"


def cave(cv, sg, d50):
    return solids.cave_head_ratio(mixture.weight_concentration(cv, 1000 * sg, WATER), 1000 * sg / WATER, d50)


def coiado_concentration():
    data = read("coiado-concentration")
    cv, d50 = data["cv_pct"] / 100, data["d50_mm"] / 1000
    by_cave, (head, efficiency) = (
        100 * (1 - cave(cv, data["solids_sg"], d50)),
        100 * (1 - np.array(solids.coiado_ratios(cv, d50))),
    )
    rows = zip(
        map(str, data["d50_mm"]),
        data["cv_pct"],
        data["head_drop_pct"],
        by_cave,
        head,
        data["efficiency_drop_pct"],
        efficiency,
        strict=True,
    )
    headings = [
        "d50, mm",
        "Cv, %",
        "Head drop, measured",
        "`cave`",
        "`coiado`",
        "Efficiency drop, measured",
        "`coiado`",
    ]
    return f"""## Solids effect against Coiado and Nogueira, table 4

A 126 mm rubber-lined impeller on sand. Drops are in percent.

{table(headings, rows)}

Cave gives a median {np.median(by_cave / data["head_drop_pct"]):.0%} of the measured drop in head. The `coiado` model was fitted to this
table by its authors, so its agreement is no independent check."""


def coiado_wear():
    data = read("coiado-wear")
    cv, rows = data["cv_pct"] / 100, []
    prior = cave(cv, 2.71, 0.225e-3)
    for row, (flushed, blind) in enumerate(
        zip(coiado_losses(flushes=True), coiado_losses(flushes=False), strict=True)
    ):
        rows.append(
            (
                *(
                    data[name][row]
                    for name in ("hours", "cv_pct", "head_drop_total_pct", "head_drop_wear_pct")
                ),
                *("{:z.1f} ({:z.1f} to {:z.1f})".format(*each[:3]) for each in (flushed, blind)),
                100 - (100 - data["head_drop_total_pct"][row]) / prior[row],
                data["efficiency_drop_wear_pct"][row],
                flushed[3],
            )
        )
    headings = [
        "Hours",
        "Cv, %",
        "Total drop in head",
        "Wear, paper",
        "Ours, with the water tests",
        "Ours, without",
    ]
    headings += ["Textbook", "Efficiency wear, paper", "Ours"]
    return f"""## Wear against Coiado and Nogueira, table 1

A 120 mm steel impeller, worn out in 86 hours. The tracker gets the totals and the concentration, one row at a time. The paper's
wear comes from tests on clean water between the runs, and the tracker gets those as flushes. Figures are in percent, with P10 to P90.

{table(headings, rows)}

With the water tests this shows only that the tracker believes its flushes and can follow wear as quick as this. Without them it
does not recover the paper's split: concentration rose at every step, so eleven rows cannot tell solids from wear, and it holds the last
five back as a sudden drop that has not lasted yet."""


def coiado_losses(*, flushes):
    """After each row, in percent: the loss of head with its P10 and P90, and the loss of efficiency."""
    data, tracker = read("coiado-wear"), Tracker()
    cv = data["cv_pct"] / 100
    cw, drops = mixture.weight_concentration(cv, 2710, WATER), -np.log(cave(cv, 2.71, 0.225e-3))
    tracker.add(Hour(0, 0.0, flush=Steady(60, 0.0, 0.0)))  # the drops are measured from the new pump on water
    for row, running in enumerate(np.diff(data["hours"], prepend=0)):
        on_slurry, on_water = (
            [np.log1p(-data[f"{name}_drop_{part}_pct"][row] / 100) for name in ("head", "efficiency")]
            for part in ("total", "wear")
        )
        slurry = Steady(60, *on_slurry, drops[row], drops[row], cw[row])
        flush = Steady(60, *on_water) if flushes else None
        tracker.add(Hour(round(data["hours"][row]) * HOUR_MS, running, slurry, flush=flush))
        head, efficiency = tracker.estimate.head, tracker.estimate.efficiency
        yield -100 * np.expm1(
            -np.array([*(head.value + z * head.spread for z in (0, -Z90, Z90)), efficiency.value])
        )


def weir_chart():
    data = read("ferreira-weir-ratios")
    cv = data["cv_pct"] / 100
    head = cave(cv, data["solids_sg"], data["d50_um"] * 1e-6) - data["head_ratio"]
    efficiency = solids.weir_efficiency_ratio(data["head_ratio"], cv) - data["efficiency_ratio"]
    rows = [
        (
            f"{percent} %",
            int(chosen.sum()),
            *(spread(errors[chosen], "{:+z.3f}") for errors in (head, efficiency)),
        )
        for percent in np.unique(data["cv_pct"])
        if (chosen := data["cv_pct"] == percent).any()
    ]
    rows.append(("all", len(cv), *(spread(errors, "{:+z.3f}") for errors in (head, efficiency))))
    return f"""## HR and ER against Weir's chart, as read by Ferreira (2020)

Ours less the chart's: the median, and the 10th to 90th percentiles. The `weir` factors come from these readings.

{table(["Cv", "Readings", "HR by `cave`", "ER by `weir`, from the chart's HR"], rows)}"""


def models_by_size(line, theirs, sizes, groups):
    models = {model.name: model.velocity(line) for model in deposition.MODELS}
    models |= {
        "Wilson at the Cv": deposition.wilson_at_concentration(line),
        "**The default**": deposition.highest(line),
    }
    rows = [
        (
            name,
            *(
                spread(100 * (ours / theirs - 1)[(sizes >= low) & (sizes <= high)])
                for low, high in groups.values()
            ),
        )
        for name, ours in models.items()
    ]
    return table(["Model", *groups], rows), np.mean(deposition.highest(line) < theirs)


def ferreira_deposition():
    data = read("ferreira-deposition")
    d50 = data["d50_um"] * 1e-6
    line = SlurryLine(
        data["pipe_m"], data["cv_pct"] / 100, d50, 3 * d50, 1000 * data["solids_sg"], WATER, VISCOSITY
    )
    groups = {"40 µm": (40, 40), "70 to 100 µm": (70, 100), "150 µm": (150, 150), "300 µm": (300, 300)}
    shown, below = models_by_size(line, data["vc_m_s"], data["d50_um"], groups)
    return f"""## V_L against AFT Fathom, as run by Ferreira (2020)

{len(d50)} computed cases in pipes of 27 and 53 mm. Ours over theirs: the median, and the 10th to 90th percentiles, whether
or not a model's basis covers the case.

{shown}

The default is below Fathom in {below:.0%} of the cases. For fines it is several times higher, so a site with fines should give
its own V_L or F_L."""


def dhlldv_deposition():
    data = read("dhlldv-deposition")
    d50 = data["d_mm"] / 1000
    line = SlurryLine(data["pipe_m"], data["cv"], d50, 3 * d50, 1000 * data["rhos_t_m3"], WATER, VISCOSITY)
    groups = {"up to 0.15 mm": (0, 0.15), "0.2 to 0.6 mm": (0.16, 0.6), "coarser": (0.61, 99)}
    shown, below = models_by_size(line, data["ldv_m_s"], data["d_mm"], groups)
    wilson = spread(100 * (deposition.wilson(line) / data["wilson_vsm_max_m_s"] - 1), "{:+z.1f} %")
    return f"""## V_L against DHLLDV

{len(d50)} cases computed by the DHLLDV program, in pipes of {1000 * data["pipe_m"].min():.0f} to {1000 * data["pipe_m"].max():.0f} mm. Ours over its limit deposit velocity:

{shown}

The default is below DHLLDV in {below:.0%} of the cases, so the highest of our models is no upper bound. Against DHLLDV's own
figure for Wilson's maximum, ours differs by {wilson}."""


def page():
    opening = """# Validation

Our figures beside published tables and other programs' results, disagreements included. `make generated` writes this page
with `benchmarks/validation.py`. Water is at 20 °C, and d95 is three times d50."""
    return (
        "\n\n".join(
            [
                opening,
                coiado_concentration(),
                coiado_wear(),
                weir_chart(),
                ferreira_deposition(),
                dhlldv_deposition(),
            ]
        )
        + "\n"
    )


if __name__ == "__main__":
    print(page(), end="")
