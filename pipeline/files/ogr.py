"""What map layers and DBF tables both need of GDAL: its errors as ours, and its columns as the file has them."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.files.text import mended_utf8, read_bytes


@contextmanager
def gdal_errors(path: Path, kind: str, remedy: str) -> Iterator[list[warnings.WarningMessage]]:
    """Yields a list that gathers the block's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, MemoryError):
            raise
        except Exception as error:  # pyogrio and Arrow raise a dozen kinds on a damaged file
            raise InputError(
                f"{path}: cannot be read as {kind} ({str(error).split(';')[0]}). {remedy}."
            ) from error


def address(path: Path) -> str:
    """pyogrio would take some signs in a path for parts of a URI, but passes GDAL's own prefixes through."""
    return f"/vsisubfile/0,{path}" if set("!;?") & set(str(path)) else str(path)


def describe(dataset: str | bytes, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a layer holds, with its columns' names put right, and the options to open it with."""
    import pyogrio

    try:
        info = pyogrio.read_info(dataset, **options)
    except UnicodeDecodeError:  # a name is not in the UTF-8 that the file claims
        options |= {"encoding": "ISO-8859-1"}
        info = pyogrio.read_info(dataset, **options)
    names = info["fields"].tolist()
    if info["encoding"] == "ISO-8859-1":  # pyogrio's guess, where the file does not say
        names = [mended_utf8(name.encode("latin-1")) for name in names]
    return info | {"fields": names}, options


def as_stored(cells: pa.Array) -> pa.Array:
    """A column of GDAL's, with codes in place of a domain's descriptions, and text of any encoding as UTF-8."""
    cells = getattr(cells, "storage", cells)
    if pa.types.is_dictionary(cells.type):
        return cells.indices
    try:
        cells.validate(full=cells.type == pa.string())
    except pa.ArrowInvalid:
        coded = cells.view(pa.binary()).dictionary_encode()
        return pa.array(map(mended_utf8, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
    return cells


def check_size(name: str, head: bytes, size: int) -> None:
    """Refuse a .shp, .shx or .dbf that is shorter than it says. GDAL would read fewer or empty features."""
    head, suffix = head.ljust(32, b"\xff"), name[-4:].lower()
    if suffix == ".dbf":
        rows, header_bytes, row_bytes = struct.unpack("<IHH", head[4:12])
        stated = header_bytes + rows * row_bytes
    elif suffix in (".shp", ".shx"):
        stated = 2 * struct.unpack(">I", head[24:28])[0]  # the header counts 16-bit words
    else:
        return
    if size < stated:
        raise InputError(f"{name}: is cut short, at {size:,} of {stated:,} bytes. Download or copy it again.")


def read_dbf(path: Path) -> list[tuple[Any, ...]]:
    """The row of names, then the records."""
    import pyogrio

    check_size(str(path), read_bytes(path, 32), path.stat().st_size)
    with gdal_errors(path, "a DBF table", "Save it again, or as CSV"):
        info, options = describe(address(path))
        stream = pyogrio.open_arrow(address(path), read_geometry=False, use_pyarrow=True, **options)
        with stream as (_, reader):
            rows = [tuple(info["fields"])]
            for records in reader:
                columns = records.rename_columns([""] * records.num_columns).columns
                rows += zip(*(as_stored(cells).to_pylist() for cells in columns), strict=True)
    return rows
