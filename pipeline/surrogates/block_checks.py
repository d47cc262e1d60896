"""Checks that need all the blocks together: repeats, wrong county codes and missing urban flags."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Ints
from pipeline.census.codes import county_change
from pipeline.census.county_bins import CountyBins
from pipeline.diagnostics.surrogates import blocks_outside_their_county
from pipeline.errors import InputError
from pipeline.geometry.shapes import POLYGON, Shapes
from pipeline.surrogates.county_task import NEIGHBOUR, UNCODED
from pipeline.surrogates.urban import UNDECIDED

KEY = "[population]"
OTHER_SOURCE = (
    "Give another urban source: urban-area polygons in [urban] path, or another `flag` or `rural` column"
)


class BlockChecks:
    """``add`` every batch of blocks, and then call the checks."""

    def __init__(self, bins: CountyBins, files: str) -> None:
        self._bins, self._files = bins, files
        self._tree = shapely.STRtree(bins.counties.geometry)
        self._known = np.array([int(code) for code in bins.counties.known])
        self._prints: list[Ints] = [np.empty(0, dtype=np.uint64)]
        self._astray = self._unflagged = self._flagged = 0
        self._own_people = np.zeros(len(bins.counties))
        # People inside one of our counties, under a code that is no county's. By that code and our county.
        self._foreign = Counter[tuple[str, int]]()
        self._people = self._people_astray = 0.0
        self.any_near = False

    def add(self, blocks: Shapes) -> None:
        people, status, county = (blocks.values[name] for name in ("weight", "status", "county"))
        own = county >= 0  # coded to one of the run's counties
        near = np.zeros(len(blocks), dtype=bool)  # to any of them
        at_home = np.zeros(len(blocks), dtype=bool)  # near the county whose code it carries
        for index, touches in self._bins.near_each_county(blocks):
            near[touches] = True
            at_home[touches] |= county[touches] == index
        ours = own | (near & (county == UNCODED))
        self.any_near |= bool(near.any())
        self._astray += int((own & ~at_home).sum())
        self._people_astray += people[own & ~at_home].sum()
        self._own_people += np.bincount(county[own], people[own], len(self._own_people))
        self._people += people[ours].sum()
        self._unflagged += int((ours & (people > 0) & (status == UNDECIDED)).sum())
        self._flagged += int((status != UNDECIDED).sum())
        if blocks.dim == POLYGON:
            sums = (np.add.reduceat(axis, blocks.first_vertices) for axis in (blocks.x, blocks.y))
            marks = pd.DataFrame(np.column_stack([*blocks.bounds, *sums, people])[ours & (people > 0)])
            self._prints.append(pd.util.hash_pandas_object(marks, index=False).to_numpy())
        self._add_foreign(blocks, near & (county == NEIGHBOUR) & ~np.isin(blocks.values["code"], self._known))

    def _add_foreign(self, blocks: Shapes, foreign: Bools) -> None:
        if foreign.any():
            west, south, east, north = (edge[foreign] for edge in blocks.bounds)
            block, county = self._tree.query(
                shapely.points((west + east) / 2, (south + north) / 2), predicate="within"
            )
            people, code = (blocks.values[name][foreign][block] for name in ("weight", "code"))
            sums = pd.Series(people).groupby([code, county]).sum()
            self._foreign.update({(f"{code:05d}", index): total for (code, index), total in sums.items()})

    def check_counties(self, people_by_code: Mapping[str, float]) -> None:
        """Refuse blocks coded to a county of another vintage, and warn of those far from their own."""
        fips = self._bins.counties.fips
        for (code, county), people in sorted(self._foreign.items()):
            # A few people over the line are only a neighbour drawn a little differently.
            if people > people_by_code[code] / 2 or (people and not self._own_people[county]):
                change = county_change(code) or county_change(fips[county])
                raise InputError(
                    f"{self._files}: {people:,.0f} people inside county {fips[county]} carry the code {code}, "
                    f"which the county layer lacks. Use layers of one vintage, or set {KEY} county = false to "
                    f"cut the blocks by the county layer. {change}".strip()
                )
        if self._astray:
            self._bins.journal.report(
                blocks_outside_their_county(self._astray, float(self._people_astray), float(self._people))
            )

    def check_people(self, column: str, *, has_status: bool) -> None:
        """Refuse a layer with nobody in it, or with a block listed twice."""
        if not self._people:
            problem = (
                f"{self._files}: {column} is zero throughout the counties, for urban and rural people alike. "
                f"Check the file, or set {KEY} value to another column."
            )
            raise InputError(f"{problem} {OTHER_SOURCE}." if has_status else problem)
        prints = np.sort(np.concatenate(self._prints))
        if twice := int((prints[1:] == prints[:-1]).sum()):
            raise InputError(
                f"{self._files}: {twice:,} blocks are listed twice, so their people would count twice. "
                f"Let {KEY} path take each block once."
            )

    def check_flags(self, flag: str) -> None:
        """Refuse populated blocks that are neither urban nor rural."""
        if self._unflagged:
            how = f"for {self._unflagged:,} blocks with people" if self._flagged else "throughout"
            raise InputError(f"{self._files}: the urban flag '{flag}' is blank {how}. {OTHER_SOURCE}.")
