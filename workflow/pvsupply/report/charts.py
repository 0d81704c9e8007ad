"""Charts as Vega-Lite specifications. The page and the figure files draw the same ones.

Users' text may only be a value in a chart's table: field names and expressions are code.
"""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Spec = dict[str, Any]

# Okabe and Ito's colours, which the colour-blind can tell apart
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222", "#f0e442"),
    "#999999",
)
GREY = "#767676"
_MOST_DOTS = 1000
_DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [13, 3], [4, 6])
_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
# Liberation Sans comes with the renderer of the files, and has Arial's widths.
_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
CONFIG = {
    "background": "white",
    "text": {"font": _FONT},
    "title": {"font": _FONT, "subtitleFont": _FONT, "anchor": "start", "offset": 12},
    "axis": _TEXT | {"labelFont": _FONT, "titleFont": _FONT, "gridColor": "#e8e8e8"},
    "legend": _TEXT | {"labelFont": _FONT, "titleFont": _FONT, "orient": "bottom", "titleLimit": 0},
}


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    title: str
    spec: Spec
    choices: dict[str, list[str]] = field(default_factory=dict)  # by column; the first is shown
    aspect: float | None = None  # height over width of a map, which is plain Vega
    lookup: str | None = None  # names the values that a click on a map shows


def chart(
    name: str,
    title: str,
    table: pd.DataFrame,
    *layers: Spec,
    choose: tuple[str, ...] = (),
    height: int = 280,
) -> Chart:
    """Draw layers from one table, of which the reader picks a value in each column of `choose`."""
    choices = {column: table[column].unique().tolist() for column in choose}
    spec = {
        "data": inline(table),
        "params": [{"name": column, "value": values[0]} for column, values in choices.items()],
        "transform": [{"filter": f"datum.{column} === {column}"} for column in choices],
        "layer": list(layers),
        "height": height,
        "autosize": {"type": "fit-x", "contains": "padding"},
        "config": CONFIG | {"view": {"stroke": None}},
    }
    return Chart(name, title, spec, choices)


def inline(table: pd.DataFrame) -> Spec:
    """As CSV, which is a third the size of JSON."""
    numbers = dict.fromkeys(table.select_dtypes("number"), "number")
    text = table.to_csv(index=False, float_format="%.5g", lineterminator="\n")
    return {"values": text, "format": {"type": "csv", "parse": numbers}}


def number(column: str, title: str, **scale: Any) -> Spec:
    """An axis. Its title ends with the unit."""
    axis: Spec = {"tickCount": 6, "labelFlush": True, "labelOverlap": True, "labelSeparation": 6}
    if scale.get("type") == "log":
        axis |= {"format": ",~r", "tickCount": 4}
    return {"field": column, "type": "quantitative", "title": title, "scale": scale, "axis": axis}


def year() -> Spec:
    axis = number("year", "Year", zero=False, nice=False)
    return axis | {"axis": axis["axis"] | {"format": "d", "tickMinStep": 1}}


def category(column: str) -> Spec:
    """In the order of the table."""
    return {"field": column, "type": "nominal", "title": None, "sort": None}


def colour(column: str, **legend: Any) -> Spec:
    return category(column) | {"scale": {"range": list(COLOURS)}, "legend": legend}


def layer(mark: str, style: Spec | None = None, **channels: Spec) -> Spec:
    """A mark whose tooltip gives the values of its channels."""
    tips = {
        channel["field"]: {
            "field": channel["field"],
            "type": channel.get("type", "quantitative"),
            "title": channel.get("title") or channel["field"].replace("_", " "),
        }
        | ({"format": ",.4~r"} if channel.get("type") == "quantitative" else {})
        | ({"format": "d"} if channel["field"] == "year" else {})
        for name, channel in channels.items()
        if "field" in channel and name != "order"
    }
    return {
        "mark": {"type": mark, "color": COLOURS[0], "aria": False} | (style or {}),
        "encoding": channels | {"tooltip": list(tips.values())},
    }


def lines(x: Spec, y: Spec, by: str | None = None, **style: Any) -> Spec:
    """Series differ in dashes as well as in colour, for print."""
    series = {}
    if by:
        series = {
            "color": colour(by, symbolType="stroke", symbolSize=500),
            "strokeDash": category(by) | {"scale": {"range": list(_DASHES)}},
        }
    return layer("line", {"strokeWidth": 2} | style, x=x, y=y, **series)


def diagonal(low: float, high: float, x: Spec, y: Spec) -> Spec:
    """The line on which two axes are equal."""
    ends = [{x["field"]: value, y["field"]: value} for value in (low, high)]
    mark = {"type": "line", "color": GREY, "strokeWidth": 1, "strokeDash": [4, 3], "aria": False}
    return {"data": {"values": ends}, "mark": mark, "encoding": {"x": x, "y": y}}


def against(
    name: str,
    title: str,
    table: pd.DataFrame,
    axes: tuple[str, str],
    by: str,
    framed: pd.DataFrame | None = None,
) -> Chart:
    """Positive `y` against `x` on equal logarithmic axes, which span the table or `framed`."""
    values = (table if framed is None else framed)[["x", "y"]].to_numpy()
    low, high = float(values.min() / 1.3), float(values.max() * 1.3)
    x, y = (
        number(column, label, type="log", domain=[low, high], nice=False)
        for column, label in zip("xy", axes, strict=True)
    )
    # With `opacity`, each dot would be a layer of its own, which is slow to rasterise.
    dots = layer("circle", {"size": 22, "opacity": 1, "fillOpacity": 0.55}, x=x, y=y)
    return chart(name, title, table, diagonal(low, high, x, y), dots, choose=(by,), height=320)


def thinned(table: pd.DataFrame, most: int = _MOST_DOTS) -> pd.DataFrame:
    return table.iloc[:: len(table) // (most + 1) + 1]
