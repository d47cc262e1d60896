"""Zip files from the web. A file enters the cache only once it is known to be whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pooch
import requests

from pipeline.errors import InputError
from pipeline.files import archive
from pipeline.journal import Journal

_MEGABYTE = 10**6
_WORTH_RETRYING = {408, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class Site:
    """A server of zip files, and what to tell the user when it fails."""

    publisher: str
    key: str  # the config table that holds its base_url and timeout_s
    timeout_s: float
    retries: int
    if_refused: str  # the remedy for an answer such as 404
    holds: str  # what a zip must hold, and the endings of the files that make one
    suffixes: frozenset[str]


def fetch(urls: Sequence[str], folder: Path, site: Site, journal: Journal) -> None:
    """Download each URL into the folder, under its own name. The InputError says why one failed."""
    by_name = {url.rpartition("/")[2]: url for url in urls}
    store = pooch.create(
        folder, "", registry=dict.fromkeys(by_name), urls=by_name, retry_if_failed=site.retries
    )
    pooch.get_logger().setLevel("WARNING")
    for number, (name, url) in enumerate(by_name.items(), 1):
        title = f"Downloading {name} ({number} of {len(by_name)}), MB"
        try:
            store.fetch(name, downloader=partial(_download, title, site, journal))
        except (OSError, ValueError) as error:
            raise InputError(f"{url}: {_reason(error, site, folder)}.") from error


def _download(title: str, site: Site, journal: Journal, url: str, target: str, _: Any) -> None:
    """Pooch tries again after a ValueError or an error of requests, but not after an InputError."""
    with (
        requests.get(url, stream=True, timeout=site.timeout_s) as response,
        Path(target).open("wb") as stream,
    ):
        answer = f"the server answered {response.status_code} {response.reason}"
        if response.status_code in _WORTH_RETRYING:
            raise ValueError(answer)
        if not response.ok:
            raise InputError(f"{url}: {answer}. {site.if_refused}")
        size = response.headers.get("Content-Length", "")
        total = -(-int(size) // _MEGABYTE) if size.isdecimal() else None
        for block in journal.track(response.iter_content(_MEGABYTE), title, total):
            stream.write(block)
            if stream.tell() > archive.MAX_UNZIPPED_BYTES:
                raise InputError(
                    f"{url}: is far larger than any {site.publisher} file. Check {site.key} base_url."
                )
    _check(Path(target), url, site)


def _check(path: Path, url: str, site: Site) -> None:
    with path.open("rb") as stream:
        head = stream.read(100)
    if not head.startswith(b"PK"):
        sent = "no bytes" if not head else "a web page" if b"<" in head else "something else"
        raise ValueError(f"the server sent {sent} in place of a zip file")
    try:
        with archive.open_zip(path, "the file") as opened:
            damaged, names = opened.testzip(), opened.namelist()
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from error
    if damaged:
        raise ValueError(f"{damaged} in the zip file is damaged")
    if not site.suffixes <= {Path(name).suffix.lower() for name in names}:
        raise InputError(f"{url}: the zip file holds no whole {site.holds}. Check {site.key} base_url.")


def _reason(error: Exception, site: Site, folder: Path) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate was not accepted. Behind a proxy, set REQUESTS_CA_BUNDLE"
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"the server was silent for {site.timeout_s:g} s. Try later, or raise {site.key} timeout_s"
    if isinstance(error, requests.ConnectionError):
        return "the server could not be reached. Check the network and any proxy (HTTPS_PROXY)"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download broke off. Try again"
    if isinstance(error, ValueError | requests.RequestException):
        return str(error)
    return f"cannot be saved in {folder} ({error}). Free some space, or set PIPELINE_CACHE to another folder"
