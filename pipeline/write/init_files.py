"""The files that `init` puts in a new project folder."""

from collections.abc import Mapping
from pathlib import Path

from pipeline.census.codes import county_change
from pipeline.config.census import CensusConfig
from pipeline.errors import InputError, OutputError, some
from pipeline.inventory.nei.counties import differs_from_blocks, not_in_nei, vintage_for

_CENSUS_CONFIG = """\
# {purpose}
# The first run downloads the files, and later runs reuse them. Paths are relative to this file.

[grid]
name = "12US1"      # EPA's 12 km grid of the 48 states; for another, add griddesc = "GRIDDESC"
cell_size = 4000    # metres: a nest inside it, cropped to the counties

[census]
{census}

[counties]
select = [
{select}
]

{inventory}
[rates]
built_in = "2020"   # for any [links] that you add
"""
_OLDER_CENSUS = """\
year = {year}         # the last whose counties are the inventory's
block_year = {block_year}   # of the files of 2020 blocks"""
_CUT_BLOCKS = """

[population]
county = false      # the blocks carry other codes, so the county layer cuts them"""
_NEI = """\
[inventory]
source = "nei2020"  # EPA's emissions and VMT of 2020, the pandemic year. For your own, give `path` in its place

[allocation]
methods = ["matched"]   # the nearest to traffic counts on the Census's roads

[cmaq]
dates = ["2020-07-15"]  # a Wednesday; for a range, "2020-07-01/2020-07-31"
"""
_NO_INVENTORY = """\
# To grid VMT and emissions too, name an inventory: FF10, ORL, IDA, or a CSV such as
#     fips,facility,quantity,value,unit
#     13121,Urban Interstate,VMT,4200,million miles/yr
# [inventory]
# path = "inventory.csv"
"""
_OFF_GRID = ("02", "15", "60", "66", "69", "72", "78")


def sample_files() -> dict[str, bytes]:
    """The sample's configs and data by relative path: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parent.parent
    root = package / "sample" if (package / "sample" / "config").is_dir() else package.parent
    paths = [*root.glob("config/*.toml"), *root.glob("data/*.md"), *root.glob("data/*/*")]
    if not (root / "config" / "atlanta.toml").is_file():
        raise OutputError(f"The sample is missing from {package}. Install the package again.")
    wanted = (
        path
        for path in sorted(paths)
        if path.is_file() and path.parent.name not in ("builder", "__pycache__")
    )
    files = {path.relative_to(root).as_posix(): path.read_bytes() for path in wanted}
    # The project's own sample keeps the paper's fleet, but new work should start on the recent one.
    files["config/atlanta.toml"] = files["config/atlanta.toml"].replace(
        b'built_in = "2010"', b'built_in = "2020"'
    )
    return files


def census_config(places: Mapping[str, str]) -> tuple[bytes, list[str]]:
    """The config for these counties and states, by code with their names, and what the user should be told."""
    year = latest = CensusConfig().year
    cautions = []
    if absent := not_in_nei(places):
        changes = "".join(dict.fromkeys(f" {change}" for change in map(county_change, absent) if change))
        caution = f"EPA's inventory lacks {some(absent)}, so this config has none and makes only surrogates."
        if changes:
            caution += f"{changes} For emissions too, name the state or its older counties."
        cautions.append(caution)
    # With no inventory to suit, only a county that is named by its older code needs an older year.
    if vintage := vintage_for([code for code in places if len(code) > 2 or not absent]):
        year = vintage.year
        cautions.append(
            f"It takes the Census's counties and roads of {year}, whose codes are those of EPA's inventory."
        )
    census = f"year = {year}" if year == latest else _OLDER_CENSUS.format(year=year, block_year=latest)
    if differs_from_blocks(places, year):
        census += _CUT_BLOCKS
    if far := [code for code in places if code[:2] in _OFF_GRID]:
        cautions.append(
            f"Grid 12US1 does not reach {some(far)}. Give [grid] one that does before you run it."
        )
    text = _CENSUS_CONFIG.format(
        purpose="Surrogates from the Census Bureau's counties, roads and blocks."
        if absent
        else "CMAQ files from EPA's inventory and the Census Bureau's counties, roads and blocks.",
        census=census,
        select="\n".join(f'    "{code}",'.ljust(16) + f"# {name}" for code, name in places.items()),
        inventory=_NO_INVENTORY if absent else _NEI,
    )
    return text.encode(), cautions


def write_new(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write the files that are not there yet. Returns those that are there with other content."""
    kept = []
    for name, content in files.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not _create(path, content) and not (path.is_file() and path.read_bytes() == content):
                kept.append(name)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Choose another folder."
            ) from error
    return kept


def _create(path: Path, content: bytes) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    try:
        path.write_bytes(content)
    except BaseException:
        path.unlink()  # or the next attempt would take the stump for the user's file
        raise
    return True
