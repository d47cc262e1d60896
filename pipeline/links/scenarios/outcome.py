"""A year's travel and emissions on a scenario's links, before and after the change."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from pipeline.arrays import Floats, Ints
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.scaling import Scaling
from pipeline.units import unit_of


@dataclass(frozen=True)
class Outcome:
    """Each quantity by link: scaled to the inventory as the grid is, and unscaled."""

    links: Ints
    before: dict[str, Floats]
    after: dict[str, Floats]
    unscaled_before: dict[str, Floats]
    unscaled_after: dict[str, Floats]

    @classmethod
    def of(cls, year: LinkYear, by_link: Scaling, links: Ints, day_before: Floats, day_after: Floats) -> Self:
        """The days are those of ``links``, as ``daily_outputs`` gives them."""
        before, unscaled_before = year.on_links(by_link, day_before, links)
        after, unscaled_after = year.on_links(by_link, day_after, links)
        return cls(links, before, after, unscaled_before, unscaled_after)

    def change(self, quantity: str) -> Floats:
        return self.after[quantity] - self.before[quantity]

    def rows(self, scenario: str, variant: str, weight: Floats) -> Iterator[tuple[Any, ...]]:
        """Rows of scenarios.csv. ``weight`` is how many links each one stands for."""
        for quantity in self.before:
            scaled = _base_and_change(self.before[quantity], self.after[quantity], weight)
            unscaled = _base_and_change(self.unscaled_before[quantity], self.unscaled_after[quantity], weight)
            yield scenario, variant, quantity, *scaled, unit_of(quantity), *unscaled


def _base_and_change(before: Floats, after: Floats, weight: Floats) -> tuple[float, float]:
    base = float((before * weight).sum())
    change = float(((after - before) * weight).sum())
    is_rounding = abs(change) < 1e-12 * base  # which must not count as an increase or a decrease
    return base, 0.0 if is_rounding else change
