"""What a part gives to the page."""

from dataclasses import dataclass, field
from typing import Any

from pvsupply.report.charts import Chart, Spec
from pvsupply.report.headline import Headline


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    synthetic: bool
    charts: list[Chart | None]  # None for one that the study has nothing for
    context: dict[str, Any]  # for its template
    headline: Headline | None = None
    lookups: dict[str, Spec] = field(default_factory=dict)  # what clicks on its maps show
    caveat: str = ""  # goes with its figure files, which are seen without the page

    @property
    def drawn(self) -> dict[str, Chart]:
        return {chart.name: chart for chart in self.charts if chart}
