"""Open every input before any heavy job, reading little of each."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from pvsupply.demo.island import ISO3
from pvsupply.errors import InputError
from pvsupply.exports import roof_model
from pvsupply.exports.measured_roofs import read_measured_roofs
from pvsupply.geo.grid import GLOBE, Box, bbox_boxes
from pvsupply.geo.raster import Raster
from pvsupply.pipeline.plan import Plan
from pvsupply.pipeline.residential_checks import check_residential
from pvsupply.sources import land, solar
from pvsupply.sources.boundaries import load_boundaries
from pvsupply.sources.costs import read_costs, read_electricity, read_gdp_billion_usd
from pvsupply.sources.features import check_features
from pvsupply.sources.footprints import open_footprints
from pvsupply.sources.heights import open_heights
from pvsupply.sources.loads import read_load_mw
from pvsupply.sources.own_drivers import read_own_drivers
from pvsupply.sources.rasters import open_built_up, open_population
from pvsupply.sources.survey import open_survey
from pvsupply.sources.weather.prepare import check_weather, open_temperature
from pvsupply.study.inputs import (
    BuiltUpInput,
    DniInput,
    DriversInput,
    ElevationInput,
    ExclusionInput,
    FeatureInput,
    HeightInput,
    Input,
    IrradiationInput,
    LandCoverInput,
    PopulationInput,
    SolarInput,
    TemperatureInput,
    WeatherInput,
)
from pvsupply.study.interconnection import SITES
from pvsupply.study.rooftop import THIS_STUDY

_WIDE_STRIP_PIXELS = 50_000


def check_inputs(plan: Plan) -> list[str]:
    """Return a line on each input, or raise at the first that cannot be used."""
    return list(_check(plan))


def _check(plan: Plan) -> Iterator[str]:
    study, rooftop, utility = plan.study, plan.study.rooftop, plan.study.utility
    for name, spec in study.inputs.given().items():
        key = f"inputs.{name}.path"
        if plan.is_generated(key):
            yield f"inputs.{name}: to be generated"
            continue
        match spec:
            case BuiltUpInput():
                detail = _check_raster(open_built_up(spec), key, plan)
            case PopulationInput():
                detail = _check_raster(open_population(spec), key, plan)
            case SolarInput():
                detail = _check_solar(spec, plan)
            case DriversInput():
                values = read_own_drivers(spec)
                detail = f"{len(values):,} values for {values['region'].nunique()} places"
            case FeatureInput():
                check_features(spec, name)
                detail = "opens"
            case HeightInput() | DniInput():
                detail = _check_for_buildings(name, spec, plan)
            case _:
                detail = _check_land_or_weather(name, spec, plan)
        yield f"inputs.{name} ({spec.source}): {detail}"

    if rooftop and rooftop.saved_model:
        yield _check_saved_model(Path(rooftop.saved_model), plan)
    if rooftop and rooftop.measured_roofs and rooftop.measured_roofs != THIS_STUDY:
        survey = read_measured_roofs(rooftop.measured_roofs)
        yield f"rooftop.measured_roofs: {survey.n_buildings:,} buildings"
    if study.demo:
        yield from check_residential(study, [ISO3])
        return
    if study.buildings and study.buildings.id_column:
        name = study.inputs.outlines
        open_footprints(getattr(study.inputs, name), f"inputs.{name}", study.buildings.id_column)
    countries = _countries(plan)
    yield from check_residential(study, countries)
    for part in [part for part in study.parts if part not in ("floor_space", "adoption")]:
        costs = read_costs(getattr(study, part).economics(), countries, part)
        yield f"{part}.costs: {len(costs)} countries"
    if rooftop:
        yield f"rooftop.gdp: {len(read_gdp_billion_usd(rooftop.gdp, rooftop.gdp_year))} countries"
    if utility:
        yield f"utility.electricity: {len(read_electricity(utility.electricity))} countries"
    for number, site in enumerate(study.sites):
        section = f"{SITES}.{number}"
        yield f"{site.name}: {len(read_load_mw(site.load, f'{section}.load.path')):,} hours of load"
        if site.weather:
            box = Box.around(site.lon, site.lat)
            yield f"{site.name}: {check_weather(site.weather, f'{section}.weather', [box])}"


def _check_for_buildings(name: str, spec: Input, plan: Plan) -> str:
    inputs, buildings = plan.study.inputs, plan.study.buildings
    if isinstance(spec, DniInput) and buildings:
        return _check_raster(solar.open_dni(spec.path), "inputs.dni.path", plan)
    if not (buildings and plan.study.surface_methods):
        return "not used by this study"
    if name == "terrain" and inputs.terrain:
        return f"{len(open_heights(inputs.terrain, name)):,} files open"
    survey = open_survey(inputs.lidar, inputs.surface, buildings.resolution_m)
    frame, first = survey.frame, survey.places[0]
    return (
        f"{frame.width:,} × {frame.height:,} pixels of {frame.pixel_m:g} m from "
        f"{len(survey.places):,} files, near {first.lon:.3f}° E, {first.lat:.3f}° N"
    )


def _check_land_or_weather(name: str, spec: Input, plan: Plan) -> str:
    key, utility = f"inputs.{name}.path", plan.study.utility
    match spec:
        case WeatherInput(source="mean_ghi") | IrradiationInput():
            irradiation = solar.open_irradiation(spec.path, key, spec.unit)
            _check_unit([irradiation.raster], irradiation.kwh_per_m2)
            return _check_raster(irradiation.raster, key, plan)
        case WeatherInput():
            return check_weather(spec, "inputs.weather", plan.weather_boxes)
        case TemperatureInput():
            return _check_raster(open_temperature(spec), key, plan)
        case LandCoverInput() if utility:
            classes = land.read_suitability(utility.suitability, list(utility.max_slope_pct)).index
            return _check_raster(land.open_class_rows(spec, classes.to_numpy()), key, plan)
        case ElevationInput():
            return _check_raster(land.open_slope(spec), key, plan)
        case ExclusionInput(source="raster"):
            return _check_raster(
                land.open_exclusion_raster(spec, int(name.split(".")[1])), key, plan
            )
        case ExclusionInput():
            return f"{len(list(land.exclusion_files(spec, int(name.split('.')[1]))))} files open"
    return "not used by this study"


def _countries(plan: Plan) -> list[str]:
    """The countries that the results may have."""
    area = plan.study.area
    boundaries = load_boundaries(area)
    boundaries = boundaries.within(area.chosen or boundaries.countries)
    boxes = bbox_boxes(*area.bbox) if area.bbox else [GLOBE]
    return sorted({iso3 for box in boxes for iso3 in boundaries.meeting(box).countries})


def _check_raster(raster: Raster, key: str, plan: Plan) -> str:
    boxes = [box for boxes in plan.tiles.values() for box in boxes]
    useful = [file for file in raster.files if any(map(file.overlaps, boxes))]
    if not useful:
        west, south, east, north = raster.files[0].box
        raise InputError(
            f"{key}: {raster.files[0].path} lies outside the area: it spans {west:.1f} to "
            f"{east:.1f}° E and {south:.1f} to {north:.1f}° N. Check the file, its CRS and `area`."
        )
    for file in useful:
        file.sample()
    height, width = useful[0].shape
    detail = f"{width:,} × {height:,} pixels" + (
        f" in the first of {len(useful)} files" * (len(useful) > 1)
    )
    if useful[0].block_width > _WIDE_STRIP_PIXELS:
        detail += "; stored in long rows, which is slow: run `gdal_translate -co TILED=YES` on it"
    return detail


def _check_solar(spec: SolarInput, plan: Plan) -> str:
    source = solar.open_solar(spec)
    if not isinstance(source, solar.SolarRasters):
        return f"{len(source)} countries"
    details = [_check_raster(raster, solar.KEY, plan) for raster in source.rasters]
    _check_unit(source.rasters, source.to_yield)
    return f"{details[0]}, {'monthly' if len(details) == 12 else 'yearly'}"


def _check_unit(rasters: list[Raster], convert: Callable[[np.ndarray], np.ndarray]) -> None:
    """Convert a typical value of each raster, which refuses a unit that cannot be told."""
    samples = [raster.files[0].sample() for raster in rasters]
    known = [sample[~np.isnan(sample)] for sample in samples]
    if all(map(len, known)):
        convert(np.array([[np.median(sample) for sample in known]]))


def _check_saved_model(path: Path, plan: Plan) -> str:
    folder, arcmin = roof_model.model_folder(path), plan.study.grid.arcmin
    saved = roof_model.read_saved_model(folder)
    if saved.card is None:
        raise InputError(
            f"{roof_model.KEY}: {folder} holds no trained model, as {saved.untrained_because}. "
            "Give that of a study with footprints."
        )
    if saved.card.arcmin != arcmin:
        raise InputError(
            f"grid.arcmin: the saved model was trained on cells of {saved.card.arcmin:g}′, not "
            f"{arcmin:g}′. Set `grid.arcmin: {saved.card.arcmin:g}`."
        )
    roof_model.load_model(folder, saved.card)
    return f"{roof_model.KEY}: {saved.card.best}, trained on {saved.card.n_training_cells:,} cells"
