"""Hourly, speciated files for CMAQ. See docs/cmaq.md."""

import re
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from pipeline.config.base import FIRST_YEAR, LAST_YEAR, FilePaths, Section, listed
from pipeline.config.smoke import SmokeConfig as SmokeConfig  # it was released here
from pipeline.errors import suggest

OTHER = "other"  # the key of `time_zones` for places that have no zone of their own
US_HOLIDAYS = "US"
DEFAULT_MECHANISM = "cb6"
_MECHANISMS = {
    "cb6": r"cb6(r[35])?(_?ae7)?(_aq)?",
    "cracmm2": r"cracmm_?v?2(\.0)?(_aq)?",
}  # and their other names


def _days(value: Any) -> list[date]:
    days: set[date] = set()
    for item in listed(value):
        try:
            ends = [date.fromisoformat(text.strip()) for text in str(item).split("/", 1)]
        except ValueError:
            raise ValueError(
                f"'{item}' is not a date. Write 1996-07-10, or \"1996-07-01/1996-07-31\" for a range"
            ) from None
        first, last = ends[0], ends[-1]
        if first > last or first.year < FIRST_YEAR or last.year > LAST_YEAR:
            raise ValueError(f"'{item}' must run forwards, within the years {FIRST_YEAR} to {LAST_YEAR}")
        days.update(first + timedelta(n) for n in range((last - first).days + 1))
    return sorted(days)


def _holidays(value: Any) -> list[date | str]:
    items = listed(value)
    days = [item for item in items if str(item).upper() != US_HOLIDAYS]
    named = [US_HOLIDAYS] if len(days) < len(items) else []
    try:
        return [*named, *_days(days)]
    except ValueError as error:
        raise ValueError(f'{error}, or "{US_HOLIDAYS}" for the main US holidays') from None


class CmaqConfig(Section):
    dates: Annotated[list[date], BeforeValidator(_days), Field(min_length=1)]
    time_zones: dict[str, str] = Field(default_factory=dict)  # county, state or "other" -> IANA name
    tpro: FilePaths | None = None
    tref: FilePaths | None = None
    gspro: FilePaths | None = None
    gsref: FilePaths | None = None
    gscnv: FilePaths | None = None
    compress: bool = False
    holidays: Annotated[list[date | Literal["US"]], BeforeValidator(_holidays)] | None = None
    mechanism: str | None = None  # None: the default's built-in profiles, and whatever `gspro` is for
    gspro_combo: FilePaths | None = None
    combo_period: int | None = Field(default=None, ge=1)

    @field_validator("mechanism")
    @classmethod
    def _mechanism_is_known(cls, name: str | None, info: ValidationInfo) -> str | None:
        known = next(
            (key for key, names in _MECHANISMS.items() if re.fullmatch(names, name or "", re.IGNORECASE)),
            None,
        )
        if name is not None and not known and not (name.strip() and info.data.get("gspro")):
            raise ValueError(
                f"'{name}' is not built in. Choose {' or '.join(_MECHANISMS)}, or give its profiles in `gspro` and "
                f"`gsref`.{suggest(name, _MECHANISMS)}"
            )
        return known or name

    @field_validator("time_zones")
    @classmethod
    def _zones_exist(cls, zones: dict[str, str]) -> dict[str, str]:
        for place, zone in zones.items():
            if not re.fullmatch(f"[0-9]{{2}}|[0-9]{{5}}|{OTHER}", place):
                raise ValueError(f"'{place}' is not a five-digit county, a two-digit state or '{OTHER}'")
            try:
                ZoneInfo(zone)
            except (KeyError, ValueError, OSError):
                raise ValueError(
                    f"'{zone}' is not an IANA time zone, such as America/New_York."
                    + suggest(zone, available_timezones())
                ) from None
        return zones

    @model_validator(mode="after")
    def _files_pair_up(self) -> Self:
        needs = {"tpro": "tref", "tref": "tpro", "gspro": "gsref", "gsref": "gspro", "gscnv": "gspro"}
        needs |= {"gspro_combo": "gspro", "combo_period": "gspro_combo"}
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"`{key}` is of no use without `{other}`. Give both")
        return self
