"""Zip files from the web. A file enters the cache only once it is known to be whole."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from itertools import chain
from math import ceil
from pathlib import Path

import requests
from filelock import FileLock, Timeout

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.files import archive
from pipeline.journal import Journal

_MEGABYTE, _BLOCK_BYTES = 10**6, 2**16  # a break loses the block that it falls in
_TRANSIENT = {408, 500, 502, 503, 504, 520, 522, 524}
_TURNED_AWAY = {
    403: "Public servers answer so when they get too many requests, or block a network such as a VPN's or a "
    "cloud's. Try again in some minutes, or from another network",
    429: "It limits how often one network may ask. Try again in some minutes",
}
_FIRST_PAUSE_S, _FIRST_PAUSE_IF_TURNED_AWAY_S, _LONGEST_PAUSE_S = 1, 5, 60
_LONGEST_WAIT_S = 600  # that a server may ask for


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


@dataclass
class _TransientError(Exception):
    """A fault that another attempt may not meet."""

    reason: str
    first_pause_s: int = _FIRST_PAUSE_S
    retry_after_s: int | None = None


class _StalePartError(Exception):
    """What was kept from an earlier attempt is not the start of the server's file."""


def fetch(urls: Sequence[str], folder: Path, site: Site, journal: Journal) -> None:
    """Download each URL into the folder, under its own name. The InputError says why one failed."""
    with requests.Session() as session:
        # A range counts the bytes as sent, so they must not be packed again on the way.
        session.headers.update(
            {"User-Agent": f"onroad-allocator/{__version__}", "Accept-Encoding": "identity"}
        )
        for number, url in enumerate(urls, 1):
            target = folder / url.rpartition("/")[2]
            title = f"{target.name} ({number} of {len(urls)})"
            try:
                _Download(url, target, title, site, session, journal).run()
            except OSError as error:
                raise InputError(
                    f"{url}: cannot be saved in {folder} ({error}). Free some space, or set PIPELINE_CACHE to "
                    "another folder."
                ) from error


@dataclass
class _Download:
    url: str
    target: Path
    title: str
    site: Site
    session: requests.Session
    journal: Journal

    def __post_init__(self) -> None:
        aside = self.target.parent.with_name("partial")
        self.part, self.version, self.lock = (
            aside / f"{self.target.name}.{end}" for end in ("part", "version", "lock")
        )

    @property
    def kept_bytes(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def run(self) -> None:
        for folder in (self.target.parent, self.part.parent):
            folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.lock)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            for _ in self.journal.track([0], f"Waiting for another run to download {self.title}"):
                lock.acquire()
        try:
            if not self.target.exists():
                self._attempt_with_retries()
                self.part.replace(self.target)
                self._discard()
        finally:
            lock.release()

    def _attempt_with_retries(self) -> None:
        """Try until ``retries`` further attempts in a row have brought nothing new."""
        failures, most_bytes = 0, self.kept_bytes
        while True:
            try:
                return self._attempt()
            except _StalePartError:
                self._discard()
            except _TransientError as fault:
                has_progressed = self.kept_bytes > most_bytes
                failures = 1 if has_progressed else failures + 1
                most_bytes = max(most_bytes, self.kept_bytes)
                self._pause(fault, failures)

    def _pause(self, fault: _TransientError, failures: int) -> None:
        asked_s = fault.retry_after_s or 0
        if failures > self.site.retries or asked_s > _LONGEST_WAIT_S:
            raise self._given_up(fault, failures) from fault
        if fault.retry_after_s is None:
            seconds = min(fault.first_pause_s * 2 ** (failures - 1), _LONGEST_PAUSE_S)
        else:
            seconds = max(asked_s, 1)
        title = f"{self.target.name}: {fault.reason.partition('. ')[0]}. Trying again in {seconds} s"
        for _ in self.journal.track(range(seconds), title, seconds):
            time.sleep(1)

    def _given_up(self, fault: _TransientError, failures: int) -> InputError:
        sentences = [f"{self.url}: {fault.reason}."]
        if asked_s := fault.retry_after_s:
            wait = f"{asked_s} s" if asked_s < 120 else f"{ceil(asked_s / 60):,} minutes"
            sentences.append(f"The server asks for a wait of {wait}.")
        if failures > 1:
            sentences.append(f"It was tried {failures} times ({self.site.key} retries).")
        if self.kept_bytes:
            sentences.append("The next run carries on from what has arrived.")
        return InputError(" ".join(sentences))

    def _attempt(self) -> None:
        start, headers = self.kept_bytes, {}
        if start:
            headers["Range"] = f"bytes={start}-"
            if self.version.exists() and (version := self.version.read_text("latin-1")):
                headers["If-Range"] = version
        try:
            with self.session.get(
                self.url, headers=headers, stream=True, timeout=self.site.timeout_s
            ) as reply:
                start = self._start_of(reply, start)
                self._save(reply, start)
        except requests.RequestException as error:
            raise _TransientError(_reason(error, self.site)) from error
        if fault := self._fault():
            self._discard()
            # The zip's own checksums catch a changed file where the server names no version.
            raise _StalePartError if start else _TransientError(fault)

    def _start_of(self, reply: requests.Response, asked: int) -> int:
        """Where in the file the reply begins. A server that ignores Range, or has a new file, sends it all."""
        status = reply.status_code
        answer = f"the server answered {status} {reply.reason}".strip()
        if status in _TURNED_AWAY:
            reason = f"{answer}. {_TURNED_AWAY[status]}"
            raise _TransientError(reason, _FIRST_PAUSE_IF_TURNED_AWAY_S, _retry_after_s(reply))
        if status in _TRANSIENT:
            raise _TransientError(answer, retry_after_s=_retry_after_s(reply))
        if asked and status in (206, 412, 416):
            if status == 206 and reply.headers.get("Content-Range", "").startswith(f"bytes {asked}-"):
                return asked
            raise _StalePartError
        if not reply.ok:
            raise InputError(f"{self.url}: {answer}. {self.site.if_refused}")
        return 0

    def _save(self, reply: requests.Response, start: int) -> None:
        size = reply.headers.get("Content-Length", "")
        total = ceil((start + int(size)) / _MEGABYTE) if size.isdecimal() else None
        action = "Resuming" if start else "Downloading"
        title = f"{action} {self.title}, {total:,} MB" if total else f"{action} {self.title}, MB"
        blocks = reply.iter_content(_BLOCK_BYTES)
        head = next(blocks, b"")
        if not start and not head.startswith(b"PK"):  # before an error page can replace what has arrived
            raise _TransientError(f"the server sent {_kind_of(head)} in place of a zip file")
        with self.part.open("ab" if start else "wb") as stream:
            if not start:
                tag = reply.headers.get("ETag", "")  # a weak one may not be used for a range
                version = tag if tag.startswith('"') else reply.headers.get("Last-Modified", "")
                self.version.write_text(version, "latin-1")

            def megabytes() -> Iterator[int]:
                done = 0
                for block in chain([head], blocks):
                    stream.write(block)
                    if stream.tell() > archive.MAX_UNZIPPED_BYTES:
                        return
                    reached = ceil(stream.tell() / _MEGABYTE)
                    yield from range(done, reached)
                    done = reached

            for _ in self.journal.track(megabytes(), title, total):
                pass

    def _fault(self) -> str:
        """Why the part is no whole zip, or "". One that is whole but of the wrong kind is an InputError."""
        remedy = f"Check {self.site.key} base_url."
        if self.kept_bytes > archive.MAX_UNZIPPED_BYTES:
            self._discard()
            raise InputError(f"{self.url}: is far larger than any {self.site.publisher} file. {remedy}")
        try:
            with archive.open_zip(self.part, "the file") as opened:
                # Checksums that cannot be tested here are no sign of damage.
                damaged = all(map(archive.can_unpack, opened.infolist())) and opened.testzip()
                names = opened.namelist()
        except InputError as error:
            return str(error).replace(": is not", " is not", 1).rpartition(". ")[0]
        if damaged:
            return f"{damaged} in the zip file is damaged"
        if not self.site.suffixes <= {Path(name).suffix.lower() for name in names}:
            self._discard()
            raise InputError(f"{self.url}: the zip file holds no whole {self.site.holds}. {remedy}")
        return ""

    def _discard(self) -> None:
        self.part.unlink(missing_ok=True)
        self.version.unlink(missing_ok=True)


def _kind_of(head: bytes) -> str:
    """What a reply that is no zip file seems to be."""
    if not head:
        return "no bytes"
    return "a web page" if b"<" in head[:100] else "something else"


def _retry_after_s(reply: requests.Response) -> int | None:
    """Given as seconds or as a date. A date counts from the server's own clock, since ours may be wrong."""
    text = reply.headers.get("Retry-After", "").strip()
    with suppress(ValueError, OverflowError):
        if until := parsedate_tz(text):
            now = parsedate_tz(reply.headers.get("Date", ""))
            return max(ceil(mktime_tz(until) - (mktime_tz(now) if now else time.time())), 0)
        return max(ceil(float(text)), 0)
    return None


def _reason(error: requests.RequestException, site: Site) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return (
            "the server's certificate was not accepted. Behind a proxy, or if the server leaves out its "
            "issuer's certificate, set REQUESTS_CA_BUNDLE to a file that holds it"
        )
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"the server was silent for {site.timeout_s:g} s. Try later, or raise {site.key} timeout_s"
    if isinstance(error, requests.ConnectionError):
        return "the server could not be reached. Check the network and any proxy (HTTPS_PROXY)"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download broke off. Try again"
    return str(error).rstrip(".")
