"""Census downloads."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from pipeline.config.base import Section


def _web_folder(url: str) -> str:
    parts = urlsplit(url.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("should start with https:// or http:// and name the folder that holds TIGER2024/")
    return url.strip().rstrip("/") + "/"


class CensusConfig(Section):
    year: int = Field(default=2024, ge=2011, le=2099)  # earlier files are laid out differently
    base_url: Annotated[str, AfterValidator(_web_folder)] = "https://www2.census.gov/geo/tiger/"
    timeout_s: float = Field(default=60, gt=0, le=3600)  # of silence from the server
    retries: int = Field(default=2, ge=0, le=10)
