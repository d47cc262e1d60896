"""A county's roads and population in small pieces, each with the terms of `matched`'s model."""

from typing import NamedTuple

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints
from pipeline.geometry.alongside import chopped
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import sizes
from pipeline.geometry.region import Region
from pipeline.geometry.shapes import Shapes
from pipeline.roads.road_kinds import KINDS, tags
from pipeline.roads.routes import NO_ROUTE, OTHER_ROUTE, ROUTES, US_ROUTE
from pipeline.surrogates.matched.factors import CLASSED, LAYERS, NO_LAYER, Pieces
from pipeline.surrogates.matched.flow import MainRoads, flows
from pipeline.surrogates.matched.population_grid import FAR_M, NEAR_M, Plane, PopulationGrid
from pipeline.surrogates.weight_names import AREAS

_SITE_M = 500.0  # a piece is described by the middle of its square of this size
_MOST_OUTSIDE_KM = 8.0
_SHORTEST_FREEWAY_M = 3000.0  # of both carriageways
_USUAL_PER_KM2 = 50.0  # densities are told as multiples of this
# Added before taking a power: what a road has with nobody near, and with no trip on it.
_LEAST_PER_KM2 = (3.0, 0.5)  # near, far
_LEAST_TRIPS, _LEAST_FREEWAY_TRIPS = 200.0, 5000.0
# The roads that trips follow: slowness, and traffic beyond the county line, against a usual highway's.
_FREEWAY, _TRUNK, _HIGHWAY = (0.6, 4.0), (0.9, 2.0), (1.1, 0.5)
_MAIN = dict.fromkeys(("interstate", "freeway", "unnamed", "f1", "f2"), _FREEWAY)
_MAIN |= {"us_route": _TRUNK, "f3": _TRUNK, "highway": _HIGHWAY, "f4": _HIGHWAY}


def _layer(kind: int, route: int) -> int:
    words = tags(kind)
    if classed := words.intersection(CLASSED):
        return LAYERS.index(classed.pop())
    if "interstate" in words:
        return LAYERS.index("freeway" if route in (US_ROUTE, OTHER_ROUTE) else "interstate")
    if "local" not in words:
        return LAYERS.index("us_route" if route == US_ROUTE else "highway")
    return LAYERS.index("ramp") if "ramp" in words else NO_LAYER


LAYER_OF = np.array([[_layer(kind, route) for route in ROUTES] for kind in range(len(KINDS))])
_NAMES = np.array([*LAYERS, ""])
_SLOWNESS, _THROUGH = np.array([_MAIN.get(name, (0, 0)) for name in _NAMES]).T
_IS_CLASSED = np.isin(_NAMES, CLASSED)


class Homes(NamedTuple):
    """Groups of people."""

    x: Floats
    y: Floats
    urban: Bools


class Surroundings:
    """What lies around a county's places. ``population`` is None in a run with no population layer."""

    def __init__(
        self, county: Region, urban: Region | None, population: PopulationGrid | None, *, has_coverage: bool
    ) -> None:
        self.county = county
        self.has_coverage = has_coverage
        self._urban = urban
        self._population = population
        self.plane = Plane.around(county.polygon.bounds, county.grid)

    def urban_terms(self, x: Floats, y: Floats, inside: Bools) -> Floats:
        """Place x URBAN_TERMS."""
        squares, site = np.unique(sites(x, y, self.county.grid), return_inverse=True)
        x_m, y_m = self.plane.centres_m(squares, _SITE_M)
        logs = np.zeros((2, len(squares)))
        if self._population:
            per_km2 = np.array(self._population.per_km2(x_m, y_m, self.plane, NEAR_M, FAR_M))
            least = np.array(_LEAST_PER_KM2)[:, None]
            logs = np.log((per_km2 + least) / (_USUAL_PER_KM2 + least))
        outside_km = np.where(inside, 0, self._from_coverage_km(x_m, y_m)[site])
        return np.column_stack([np.ones(len(x)), inside, outside_km, *logs[:, site]])

    def trips(self, roads: Shapes, layer: Ints) -> Floats:
        """On each piece of road."""
        found = np.zeros(len(roads))
        is_main = _SLOWNESS[layer] > 0
        if is_main.any():
            segments = roads[is_main].segments()
            main = MainRoads(segments, _SLOWNESS[layer[is_main]], _THROUGH[layer[is_main]])
            squares, trips = flows(main, self._population or PopulationGrid.join([]), self.county, self.plane)
            x, y = _on_pieces(roads)
            found[is_main] = trips[np.searchsorted(squares, self.plane.squares(x[is_main], y[is_main]))]
        return found

    def _from_coverage_km(self, x_m: Floats, y_m: Floats) -> Floats:
        from scipy.spatial import KDTree

        if self._urban is None or not len(x_m):
            return np.full(len(x_m), _MOST_OUTSIDE_KM)
        plane = self.plane
        side_m = _SITE_M / 2
        x, y = shapely.get_coordinates(self._urban.polygon.boundary.segmentize(side_m / plane.north_m)).T
        tree = KDTree(np.column_stack(plane.centres_m(np.unique(plane.squares(x, y, side_m)), side_m)))
        apart_m, _ = tree.query(np.column_stack([x_m, y_m]), distance_upper_bound=1000 * _MOST_OUTSIDE_KM)
        return np.minimum(apart_m / 1000, _MOST_OUTSIDE_KM)


def sites(x: Floats, y: Floats, grid: Grid) -> Ints:
    """The site of each point. All that is in one site has the same surroundings."""
    return Plane(grid.unit_m, grid.unit_m).squares(x, y, _SITE_M)


def middles(shapes: Shapes) -> tuple[Floats, Floats]:
    """The middle of each feature's bounds."""
    west, south, east, north = shapes.bounds
    return (west + east) / 2, (south + north) / 2


def in_pieces(roads: Shapes, grid: Grid) -> Shapes:
    """The same roads with the same values, broken where they pass from one site to the next."""
    segments, _ = chopped(roads.segments(), _SITE_M / 2, grid)
    chains = segments.chained(site=sites(*segments.at(0.5), grid), road=segments.owner)
    return chains.only_values(
        **{name: column[chains.values["road"]] for name, column in roads.values.items()}
    )


def _on_pieces(pieces: Shapes) -> tuple[Floats, Floats]:
    """A point in each piece's site: the middle of its first segment."""
    x, y, first = pieces.x, pieces.y, pieces.first_vertices
    return x[first] + 0.5 * (x[first + 1] - x[first]), y[first] + 0.5 * (y[first + 1] - y[first])


def _without_stray_freeways(layer: Ints, roads: Shapes, metres: Floats, county: Region) -> Ints:
    """TIGER codes a few streets as S1100. As a county's only freeway, one would get all its freeway travel."""
    is_freeway = _SLOWNESS[layer] == _FREEWAY[0]
    if (
        0 < metres[is_freeway].sum() < _SHORTEST_FREEWAY_M
        and (_NAMES[layer[is_freeway]] == "freeway").all()
        and not county.near_boundary(roads[is_freeway].bounds).any()
    ):
        return np.where(is_freeway, NO_LAYER, layer)
    return layer


def _layers(roads: Shapes, county: Region) -> tuple[Ints, int]:
    """The position in LAYERS of each road, and of the population."""
    metres = sizes(roads, county.grid)
    layer = LAYER_OF[roads.values["kind"], roads.values["route"]]
    layer = _without_stray_freeways(layer, roads, metres, county)
    is_freeway = np.isin(_NAMES[layer], ("interstate", "freeway"))
    if (roads.values["route"][is_freeway] == NO_ROUTE).all():
        layer[is_freeway] = LAYERS.index("unnamed")
    is_main = _SLOWNESS[layer] > 0
    is_mostly_classed = metres[_IS_CLASSED[layer]].sum() > metres[is_main & ~_IS_CLASSED[layer]].sum()
    if not is_mostly_classed:
        return layer, LAYERS.index("people")
    layer[_NAMES[layer] == "ramp"] = NO_LAYER
    return layer, LAYERS.index("classed_people")


def _logs_by_power(layer: Ints, densities: Floats, flow: Floats) -> Floats:
    """Piece x POWERS. Roads with an F_SYSTEM have powers of their own, and a power that does not apply gets 0."""
    logs = np.column_stack([densities, flow])
    is_classed = _IS_CLASSED[layer]
    is_plain = ~is_classed & (_NAMES[layer] != "classed_people")
    plain = np.where(is_plain[:, None], logs, 0.0)
    people_near = np.where(_NAMES[layer] == "people", logs[:, 0], 0.0)
    classed = np.where(is_classed[:, None], logs, 0.0)
    return np.column_stack([plain, people_near, classed])


def described(roads: Shapes, homes: Homes, around: Surroundings) -> Pieces:
    """The roads, which are ``in_pieces``, and then the homes."""
    road_layer, home_layer = _layers(roads, around.county)
    layer = np.append(road_layer, np.full(len(homes.x), home_layer))

    least_trips = np.where(_SLOWNESS[road_layer] == _FREEWAY[0], _LEAST_FREEWAY_TRIPS, _LEAST_TRIPS)
    road_flow = np.log1p(around.trips(roads, road_layer) / least_trips)
    flow = np.append(road_flow, np.zeros(len(homes.x)))

    road_x, road_y = _on_pieces(roads)
    is_urban = np.append(roads.values["area"] == AREAS.index("urban"), homes.urban)
    terms = around.urban_terms(np.append(road_x, homes.x), np.append(road_y, homes.y), is_urban)
    near_and_far = terms[:, -2:]
    return Pieces(layer, _logs_by_power(layer, near_and_far, flow), terms, around.has_coverage)
