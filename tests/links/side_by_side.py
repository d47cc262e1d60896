"""Many small cases in one run, which is far quicker than a run for each.

The merge works county by county, so cases do not affect each other as long as they have the same pollutants.
"""

from collections import defaultdict
from types import SimpleNamespace

import shapely
from shapely.affinity import translate

from tests.toy_links import MILE, LinkWorld


class SideBySide:
    """Each case is drawn as if it were alone on a grid of 1 km cells, and is then moved east to a place of its own."""

    def __init__(self, folder, ncols=4, nrows=4):
        self._folder, self._ncols, self._nrows = folder, ncols, nrows
        self._stride = 2 * ncols
        self._fips, self._counties, self._inventory = {}, {}, []
        self._roads, self._blocks, self._links = [], [], []
        self._columns = defaultdict(list)

    def add(self, name, *inventories, links=(MILE,), counties=None, roads=(), blocks=(), **columns):
        """One list of (facility or SCC, quantity, value) for each county. By default one county fills the grid.

        Roads are (line, class), and blocks are (polygon, people). A column is one value, or a list by link.
        """
        east_m = 1000 * self._stride * len(self._fips)
        self._fips[name] = []
        counties = counties or [shapely.box(0, 0, 1000 * self._ncols, 1000 * self._nrows)]
        for county, rows in zip(counties, inventories, strict=True):
            fips = f"{1001 + 2 * len(self._counties):05}"
            self._fips[name].append(fips)
            self._counties[fips] = translate(county, east_m)
            self._inventory += [(fips, *row) for row in rows]
        self._roads += [(translate(road, east_m), code) for road, code in roads]
        self._blocks += [(translate(block, east_m), people) for block, people in blocks]
        self._links += [translate(link, east_m) for link in links]
        self._columns["link_id"] += [f"{self._fips[name][0]}-{n}" for n in range(len(links))]
        for column, values in columns.items():
            self._columns[column] += values if isinstance(values, list) else [values] * len(links)

    def world(self, key="facility", road_field="MTFCC", **keys):
        """The world of all the cases. ``keys`` are those of [links]."""
        world = LinkWorld(self._folder, self._stride * len(self._fips), self._nrows)
        world.counties(self._counties)
        if self._roads:
            world.roads(*map(list, zip(*self._roads, strict=True)), field=road_field)
        if self._blocks:
            world.blocks(*map(list, zip(*self._blocks, strict=True)), "U" * len(self._blocks))
        lines = [
            f"{fips},{kind},{quantity},{float(value)!r},{'miles' if quantity == 'VMT' else 'tons'}/yr\n"
            for fips, kind, quantity, value in self._inventory
        ]
        text = f"fips,{key},quantity,value,unit\n" + "".join(lines)
        world.config["inventory"] = {"path": world.write("inventory.csv", text)}
        return world.links(self._links, self._columns, id="link_id", **keys)

    def results(self, world):
        """By name: the case's own rows of the result's tables, with columns counted from its own corner."""
        result = world.run()
        return {name: self._own_rows(result, n, fips) for n, (name, fips) in enumerate(self._fips.items())}

    def _own_rows(self, result, number, fips):
        def of_own_links(table):
            return None if table is None else table[table["link_id"].str.startswith(fips[0])]

        gridded = result.gridded.assign(col=result.gridded["col"] - number * self._stride)
        left = result.links.cases[0].sources
        return SimpleNamespace(
            whole=result,
            county=number,
            gridded=gridded[gridded["col"].between(1, self._stride)],
            ledger=result.ledger[result.ledger["fips"].isin(fips)],
            left=left[left["fips"].isin(fips)],
            links=SimpleNamespace(
                table=of_own_links(result.links.table), changes=of_own_links(result.links.changes)
            ),
        )
