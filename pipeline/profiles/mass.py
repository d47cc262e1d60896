"""How much of each pollutant's mass a fact affects."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.profiles.facts import Fact, LineFact

Shares = dict[str, float]  # of each quantity's mass, the largest first, and none of 0


@dataclass(frozen=True)
class Mass:
    """The tons of each row, and its quantity as an index into ``names``."""

    tons: Floats
    quantity: Ints
    names: Sequence[str]

    def mean(self, factors: Floats | Bools) -> Floats:
        """For each quantity, the mean of the rows' factors, weighted by their tons."""
        part = np.bincount(self.quantity, self.tons * factors, len(self.names))
        whole = np.bincount(self.quantity, self.tons, len(self.names))
        return ratio(part, whole)

    def shares_of(self, is_affected: Bools) -> Shares:
        return self._named(self.mean(is_affected))

    def measure(self, groups: Mapping[Fact, list[int]], group: Ints) -> dict[Fact, Shares]:
        """``group`` numbers the rows, and ``groups`` lists the numbers of which each fact is true."""
        if not groups:
            return {}
        # There may be a fact for each county, so the rows are summed only once.
        shape = (group.max() + 1, len(self.names))
        tons = sparse.coo_array((self.tons, (group, self.quantity)), shape).tocsr()
        whole = tons.sum(axis=0)
        return {
            fact: self._named(ratio(tons[np.unique(numbers)].sum(axis=0), whole))
            for fact, numbers in _with_lines_joined(groups).items()
        }

    def _named(self, shares: Floats) -> Shares:
        found = {name: float(share) for name, share in zip(self.names, shares, strict=True) if share > 0}
        order = sorted(found, key=lambda name: (-round(found[name], 3), name))
        return {name: found[name] for name in order}


def without_lines(fact: Fact) -> Fact:
    return replace(fact, lines=()) if isinstance(fact, LineFact) else fact


def _with_lines_joined(groups: Mapping[Fact, list[int]]) -> dict[Fact, list[int]]:
    numbers: dict[Fact, list[int]] = defaultdict(list)
    lines: dict[Fact, set[int]] = defaultdict(set)
    for fact, own in groups.items():
        numbers[without_lines(fact)] += own
        if isinstance(fact, LineFact):
            lines[without_lines(fact)].update(fact.lines)
    joined = {}
    for fact, own in numbers.items():
        if isinstance(fact, LineFact):
            fact = replace(fact, lines=tuple(sorted(lines[fact])))
        joined[fact] = own
    return joined
