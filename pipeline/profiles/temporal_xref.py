"""The user's temporal profiles, and the ones that the cross-reference gives a source."""

from calendar import monthrange
from dataclasses import dataclass, field
from functools import cached_property, partial

from pipeline.errors import InputError
from pipeline.profiles.facts import DefaultTemporalLine, Fact
from pipeline.profiles.species import toxics
from pipeline.profiles.temporal import DAYS, TemporalProfile, Weights
from pipeline.profiles.xref import Entries, Key, Match, Source

# The types of line that apply to each day of the week, the most specific first.
_DAY_TYPES = [(day, "WEEKDAY" if number < 5 else "WEEKEND") for number, day in enumerate(DAYS)]


@dataclass
class Temporal:
    """The files of [cmaq] tpro and tref."""

    # by (section, id). The section is MONTHLY, WEEKLY, "DAILY 1" to "DAILY 12", HOURS, or the older layout's days
    profiles: Entries[tuple[str, str], Weights] = field(default_factory=Entries)
    # by type of line: MONTHLY, WEEKLY, DAILY, HOURLY, ALLDAY, WEEKDAY, WEEKEND or a day
    xrefs: dict[str, Entries[Key, str]] = field(default_factory=dict)

    @cached_property
    def regions(self) -> set[str]:
        """The counties and states that have lines of their own."""
        return {key.region for key in self._keys}

    @cached_property
    def pollutants(self) -> set[str]:
        """The pollutants that have lines of their own, without any process prefix."""
        return {key.pollutant.rpartition("__")[2] for key in self._keys}

    @cached_property
    def _keys(self) -> set[Key]:
        return {key for xref in self.xrefs.values() for key in xref.found}

    def profile_of(self, source: Source, facts: list[Fact]) -> TemporalProfile:
        """The source's profiles, by the most specific lines. An InputError if it lacks one. Adds to ``facts``."""
        other_names = toxics()[source.quantity].names if source.quantity in toxics() else ()
        names = list(dict.fromkeys([source.pollutant, source.quantity, *other_names]))
        keys = [key for key in source.keys([names]) if key in self._keys]
        hourly_key = self._first_key("HOURLY", keys)
        if hourly_key is not None:
            _, where = self.xrefs["HOURLY"].only(hourly_key)
            raise InputError(
                f"{where}: gives {source} an HOURLY profile, which comes from weather and cannot be used here. "
                "Give MONTHLY, WEEKLY and ALLDAY profiles."
            )
        weights = partial(self._weights, source, keys, facts)
        months = weights(["MONTHLY"], ["MONTHLY"])
        # The older layout uses the weekday's hours for a weekend that has none.
        hours = tuple(weights([*types, "ALLDAY"], ["HOURS", *types, "WEEKDAY"]) for types in _DAY_TYPES)
        if self._first_key("DAILY", keys) is None:
            return TemporalProfile(months, weights(["WEEKLY"], ["WEEKLY"]), hours)
        month_days = []
        for month, weight in enumerate(months, start=1):
            if weight:
                month_days.append(weights(["DAILY"], [f"DAILY {month}"], monthrange(2001, month)[1]))
            else:
                month_days.append((1.0,) * 31)  # for an inventory's own mass in that month
        return TemporalProfile(months, (), hours, tuple(month_days))

    def _first_key(self, line_type: str, keys: list[Key]) -> Key | None:
        xref = self.xrefs.get(line_type, Entries())
        return next((key for key in keys if key in xref), None)

    def _weights(
        self,
        source: Source,
        keys: list[Key],
        facts: list[Fact],
        types: list[str],
        sections: list[str],
        weights_used: int | None = None,
    ) -> Weights:
        """By the first of ``keys`` with a line of any of these types; at a tie, that of the earliest type."""
        xrefs = [self.xrefs[line_type] for line_type in types if line_type in self.xrefs]
        matches = ((key, *xref.only(key)) for key in keys for xref in xrefs if key in xref)
        taken = next(matches, None)
        if taken is None:
            raise InputError(
                f"[cmaq] tref: no line gives a profile of type {' or '.join(types)} to {source}. Add one for "
                "that SCC, or a default with SCC 0."
            )
        key, name, where = taken
        section = next((section for section in sections if (section, name) in self.profiles), None)
        if section is None:
            raise InputError(
                f"{where}: profile '{name}' ({sections[0]}) is in no file of [cmaq] tpro. Add it."
            )
        weights, defined_at = self.profiles.only((section, name))
        if not sum(weights[:weights_used]):
            raise InputError(
                f"{defined_at}: profile '{name}' is all zeros, so its mass would be lost. Correct it."
            )
        if not key.scc:
            facts.append(DefaultTemporalLine(where.path, (where.line,)))
        facts += source.differences_from_smoke(Match(*taken), (Match(*other) for other in matches))
        return weights
