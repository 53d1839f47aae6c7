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

The pump had a 126 mm rubber-lined impeller, and pumped sand. The table gives the drops in head and efficiency that the solids cause, in percent:
as measured, and as predicted by the models `cave` and `coiado`.

{table(headings, rows)}

In the median, Cave's model predicts {np.median(by_cave / data["head_drop_pct"]):.0%} of the measured drop in head. The authors fitted the `coiado` model to this
table, so its agreement is not an independent check."""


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

A 120 mm steel impeller was worn out in 86 hours. The paper measured its wear by tests on clean water between the slurry runs.
slurrywatch is given the total drops and the concentration, one row at a time. It is run once with the water tests as flushes, and once without them.
Figures are in percent. The brackets hold our low and high estimates, P10 to P90. "Textbook" corrects the total drop with Cave's model alone.

{table(headings, rows)}

The result with the water tests shows only that slurrywatch trusts flushes, and can follow wear as fast as this. Without the water tests, slurrywatch
does not reproduce the paper's wear. The concentration rose at every step, so eleven rows cannot separate the solids effect from wear. slurrywatch treats the last
five rows as a sudden drop, which has not yet lasted long enough to count as wear."""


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

The head ratio (HR) and efficiency ratio (ER) are the shares of the head and efficiency on water that remain on slurry. Each cell is our ratio minus the chart's:
the median, with the 10th to 90th percentiles in brackets. The factors of the `weir` model come from these same readings.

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

V_L is the deposition velocity, below which solids settle in a pipe. Ferreira computed {len(d50)} cases with the program AFT Fathom, in pipes of 27 and 53 mm.
Each cell shows how far our V_L is above or below Fathom's: the median, with the 10th to 90th percentiles in brackets. The columns are particle sizes, d50.
Every model is shown for every case, even outside its valid range. The default is the highest of the valid models.

{shown}

The default is below Fathom in {below:.0%} of the cases. For fine solids the default is several times higher than Fathom. A site with fine solids should
[enter its own V_L](plant-file.md#lines), or Durand's factor F_L, from which V_L is calculated."""


def dhlldv_deposition():
    data = read("dhlldv-deposition")
    d50 = data["d_mm"] / 1000
    line = SlurryLine(data["pipe_m"], data["cv"], d50, 3 * d50, 1000 * data["rhos_t_m3"], WATER, VISCOSITY)
    groups = {"up to 0.15 mm": (0, 0.15), "0.2 to 0.6 mm": (0.16, 0.6), "coarser": (0.61, 99)}
    shown, below = models_by_size(line, data["ldv_m_s"], data["d_mm"], groups)
    wilson = spread(100 * (deposition.wilson(line) / data["wilson_vsm_max_m_s"] - 1), "{:+z.1f} %")
    return f"""## V_L against DHLLDV

The DHLLDV program computed {len(d50)} cases, in pipes of {1000 * data["pipe_m"].min():.0f} to {1000 * data["pipe_m"].max():.0f} mm.
Each cell shows how far our V_L is above or below DHLLDV's limit deposit velocity, in the same form as above.

{shown}

The default is below DHLLDV in {below:.0%} of the cases, so even the highest of our models can be too low. Both programs also calculate
Wilson's maximum deposition velocity. There, our value differs from DHLLDV's by {wilson}."""


def page():
    opening = """# Validation

This page compares slurrywatch's results ("ours") with published tables and with other programs, including where they disagree.
Cv is the share of solids by volume, and d50 is the median particle size. Water is at 20 °C. The size that 95 % of the solids pass, d95, is taken as three times d50.

`make generated` writes this page with `benchmarks/validation.py`."""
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
