"""The report's charts, as PNG images."""

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvsupply.report.units import energy_unit
from pvsupply.utility.pooling import POOLED

# Okabe and Ito's colours, which the colour-blind can tell apart
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")


def png(figure: Figure, synthetic: bool) -> bytes:
    if synthetic:
        figure.axes[0].set_title("Synthetic data", loc="right", color="#a33", fontsize=9)
    for axes in figure.axes:
        for side in {"top", "right"} & set(axes.spines):
            axes.spines[side].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, bbox_inches="tight", metadata={"Software": None})
    return buffer.getvalue()


def supply_curve(curve: pd.DataFrame, synthetic: bool) -> bytes:
    unit, per_twh = energy_unit(curve["cumulative_energy_twh"].iloc[-1])
    energy = np.append(0, curve["cumulative_energy_twh"] * per_twh)
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    cost = curve["lcoe_usd_per_mwh"].to_numpy()
    axes.plot(energy, np.append(cost[0], cost), drawstyle="steps-pre", color=COLOURS[0], lw=2)
    axes.set(xlim=(0, energy[-1] * 1.01), ylim=(0, cost[-1] * 1.1))
    axes.set(xlabel=f"Cumulative potential ({unit} a year)", ylabel="LCOE ($/MWh)")
    axes.grid(color="#e5e5e5")
    return png(figure, synthetic)


def mean_day(table: pd.DataFrame, synthetic: bool) -> bytes:
    """The four panels of Figure 5 in Chen et al. 2019."""
    figure = Figure(figsize=(8, 6), layout="constrained")
    *panels, ramp_axes = figure.subplots(2, 2).ravel()
    lines = {}
    for number, (name, day) in enumerate(table.groupby("system", sort=False)):
        colour, width = ("black", 2.5) if name == POOLED else (COLOURS[number % len(COLOURS)], 1.2)
        for axes, column in zip(panels, ("solar", "load", "net_load"), strict=True):
            (lines[name],) = axes.plot(day["hour_utc"] + 0.5, day[column], color=colour, lw=width)
            label = f"{column.replace('_', ' ').capitalize()} ÷ its mean"
            axes.set(xlabel="Hour of the day (UTC)", ylabel=label, xticks=range(0, 25, 6))
        ramp_axes.plot(
            np.arange(1, 25), np.sort(day["ramp_per_hour"])[::-1], color=colour, lw=width
        )
    ramp_axes.set(xlabel="Hours, by rank", ylabel="Hourly change ÷ mean net load")
    labels = [str(name).replace("$", r"\$") for name in lines]  # two dollars would start a formula
    figure.legend(lines.values(), labels, loc="outside lower center", ncols=6, frameon=False)
    return png(figure, synthetic)
