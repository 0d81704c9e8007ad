"""Fill the report's templates. The page is one file, and fetches nothing."""

from typing import Any

import jinja2

from pvsupply import units
from pvsupply.report.rendering import vega_script
from pvsupply.report.section import Section

# Every template is named here, so that a change to one reruns the report.
_PAGE, _MACROS, _STYLE = "report.html.j2", "macros.html.j2", "page.css.j2"
_SCRIPTS = ("charts.js.j2", "maps.js.j2", "roofs.js.j2", "controls.js.j2")
_SECTIONS = {
    "rooftop": "rooftop.html.j2",
    "utility": "utility.html.j2",
    "buildings": "buildings.html.j2",
    "floor_space": "floor_space.html.j2",
    "adoption": "adoption.html.j2",
    "roof_areas": "roof_areas.html.j2",
}


def render(provenance: dict[str, Any], sections: list[Section], notice: str | None) -> str:
    """`notice` stands above everything else."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pvsupply.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = units.figure
    environment.filters["percent"] = lambda share: f"{round(100 * share, 1):g}%"
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}

    if notice and not all(section.synthetic for section in sections):
        notice += " Only the world's homes and their adoption of PV rest on real regional figures."
    shared = {"settings": provenance["settings"], "show": environment.get_template(_MACROS).module}
    parts = [
        (
            section,
            environment.get_template(_SECTIONS[section.name]).make_module(
                shared | _units(section) | section.context | {"charts": section.drawn}
            ),
        )
        for section in sections
    ]
    return environment.get_template(_PAGE).render(
        shared,
        provenance=provenance,
        notice=notice,
        parts=parts,
        style=_STYLE,
        scripts=_SCRIPTS,
        vega=vega_script(),
        data=_data(sections),
    )


def _units(section: Section) -> dict[str, Any]:
    headline = section.headline
    return {
        "headline": headline,
        "energy": headline.energy_unit if headline else units.energy_unit(0),
        "capacity": headline.capacity_unit if headline else units.capacity_unit(0),
    }


def _data(sections: list[Section]) -> dict[str, Any]:
    """What the page's script reads."""
    headlines = [section.headline for section in sections if section.headline]
    return {
        "charts": {
            name: {"spec": chart.spec, "aspect": chart.aspect, "lookup": chart.lookup}
            for section in sections
            for name, chart in section.drawn.items()
        },
        "lookups": {name: own for section in sections for name, own in section.lookups.items()},
        "models": {own.part: own.model() for own in headlines if own.controls},
    }
