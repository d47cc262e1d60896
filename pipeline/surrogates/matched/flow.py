"""A gravity model of the trips on a county's main roads: those between its residents, and those through it.

The network is made of the population grid's squares that the roads pass through. That closes small gaps in a file, and
makes one road of two carriageways. No road outside the county is used, so a file of one county is enough.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.arrays import Floats, Ints, Packing, run_heads, sum_by
from pipeline.geometry.region import Region
from pipeline.geometry.shapes import Segments
from pipeline.surrogates.matched.population_grid import FAR_M, Plane, PopulationGrid

_ACCESS_M, _MOST_ACCESS_M = 7_000.0, 30_000.0  # people's use of their nearest road fades over the first
_TRIP_M = 60_000.0  # a destination's pull fades over this
_STAYING = 1000.0  # the pull of not using these roads, in people
_GATE_M = 500.0  # a road that ends this near the county line leaves the county
_GATE_PEOPLE, _GATE_KM2 = 1000.0, 300.0  # it stands for so many people, and for those of so much land nearby
_ZONE_M, _GROUP_M = 6_000.0, 2_000.0  # trips start from one square in each zone; people move in groups


class MainRoads(NamedTuple):
    segments: Segments  # none longer than a square, and each owned by a position in the other two
    slowness: Floats  # the time that a metre takes, as a multiple
    through: Floats  # the traffic beyond the county line, as a multiple


class _Network(NamedTuple):
    """A node for each square that has a road."""

    squares: Ints  # rising
    x_m: Floats
    y_m: Floats
    tail: Ints  # each edge, in both directions
    head: Ints
    cost_m: Floats
    through: (
        Floats  # by node: the traffic beyond the county line, as a multiple. 0 unless a road leaves there
    )


def flows(roads: MainRoads, population: PopulationGrid, county: Region, plane: Plane) -> tuple[Ints, Floats]:
    """The squares that have a road, rising, and the trips through each when everyone makes one."""
    from scipy.sparse.csgraph import dijkstra

    network = _network(roads, county, plane)
    nodes = len(network.squares)
    people = _trip_ends(network, population, plane)
    origins, leaving = _origins(network, people)
    if not len(origins):
        return network.squares, np.zeros(nodes)
    graph = _cheapest(network.tail, network.head, network.cost_m, nodes)
    apart_m, before = dijkstra(graph, indices=origins, return_predecessors=True)
    trips = people * np.exp(apart_m / -_TRIP_M)
    trips *= (leaving / (trips.sum(axis=1) + _STAYING))[:, None]
    passing = _passing(trips, before)
    # A path may cut a corner or take the other carriageway's square, so each square takes its neighbours' too.
    found = passing.copy()
    np.maximum.at(found, network.tail, passing[network.head])
    return network.squares, found


def _network(roads: MainRoads, county: Region, plane: Plane) -> _Network:
    """An edge joins the square of a segment's middle to that of each end, where they differ."""
    segments = roads.segments
    x, y = np.append(segments.x0, segments.x1), np.append(segments.y0, segments.y1)
    road = np.tile(segments.owner, 2)
    ends = plane.squares(x, y)
    middles = np.tile(plane.squares(*segments.at(0.5)), 2)
    crosses = np.flatnonzero(ends != middles)
    squares = np.unique(np.append(middles[run_heads(middles)], ends[crosses]))
    x_m, y_m = plane.centres_m(squares)
    a, b = np.searchsorted(squares, middles[crosses]), np.searchsorted(squares, ends[crosses])
    cost_m = np.hypot(x_m[a] - x_m[b], y_m[a] - y_m[b]) * roads.slowness[road[crosses]]

    gates = _gates(x, y, county, plane)
    through = np.zeros(len(squares))
    np.maximum.at(through, np.searchsorted(squares, ends[gates]), roads.through[road[gates]])
    return _Network(squares, x_m, y_m, np.append(a, b), np.append(b, a), np.tile(cost_m, 2), through)


def _trip_ends(network: _Network, population: PopulationGrid, plane: Plane) -> Floats:
    """By node, the people who join the roads there, with those that a road out of the county stands for."""
    people = _users(population, network.x_m, network.y_m, plane)
    gates = np.flatnonzero(network.through)
    (per_km2,) = population.per_km2(network.x_m[gates], network.y_m[gates], plane, FAR_M)
    people[gates] += network.through[gates] * (_GATE_PEOPLE + _GATE_KM2 * per_km2)
    return people


def _origins(network: _Network, people: Floats) -> tuple[Ints, Floats]:
    """The busiest node of each zone, and the trips that leave the whole zone."""
    zone = Plane(1, 1).squares(network.x_m, network.y_m, _ZONE_M)
    order = np.lexsort((-people.round(3), zone))
    first = np.flatnonzero(run_heads(zone[order]))
    leaving = np.add.reduceat(people[order], first)
    return order[first][leaving > 1], leaving[leaving > 1]


def _cheapest(a: Ints, b: Ints, cost: Floats, nodes: int) -> sparse.csr_array:
    keys = Packing(range(nodes)).pack(a, b)
    order = np.lexsort((cost, keys))
    best = order[run_heads(keys[order])]
    return sparse.csr_array(
        (cost[best], (a[best].astype(np.int32), b[best].astype(np.int32))), (nodes, nodes)
    )


def _gates(x: Floats, y: Floats, county: Region, plane: Plane) -> Ints:
    """Of the ends of all the segments, those near the county line that meet no other."""
    pad = _GATE_M / plane.north_m
    near = np.flatnonzero(county.near_boundary((x - pad, y - pad, x + pad, y + pad)))
    _, first, count = np.unique(x[near] + 1j * y[near], return_index=True, return_counts=True)
    return near[first[count == 1]]


def _users(population: PopulationGrid, x_m: Floats, y_m: Floats, plane: Plane) -> Floats:
    """The people who use each square as their way onto the roads, wherever they live."""
    from scipy.spatial import KDTree

    if not len(population.squares):
        return np.zeros(len(x_m))
    groups, people = sum_by(
        Plane(1, 1).squares(*plane.centres_m(population.squares), _GROUP_M), population.people
    )
    # Off the centre by a little, so that no two squares are equally near.
    at_m = np.column_stack(Plane(1, 1).centres_m(groups, _GROUP_M)) + np.array([10, 6.18])
    apart_m, nearest = KDTree(np.column_stack([x_m, y_m])).query(at_m, distance_upper_bound=_MOST_ACCESS_M)
    return np.bincount(nearest, people * np.exp(apart_m / -_ACCESS_M), len(x_m) + 1)[:-1]


def _passing(trips: Floats, before: Ints) -> Floats:
    """By node, the trips that end at it or beyond. Both are origin x node, and ``before`` is negative at a root.

    >>> _passing(np.array([[1.0, 2, 4, 8]]), np.array([[-1, 0, 1, 1]])).tolist()
    [15.0, 14.0, 4.0, 8.0]
    """
    origins, nodes = trips.shape
    nowhere = trips.size
    up = np.append(np.where(before >= 0, before + nodes * np.arange(origins)[:, None], nowhere), nowhere)
    total = np.append(trips, 0)
    while up.min() < nowhere:  # each round doubles the depth of the tree that has been summed
        total += np.bincount(up, total, len(total))
        up = up[up]
    return total[:-1].reshape(trips.shape).sum(axis=0)
