"""Time and memory to read generated zips of the size and layout of EPA's national ones.

python -m benchmarks.nei FOLDER
"""

import resource
import sys
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

from pipeline import tables
from pipeline.arrays import Objects
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.inventory.nei.counties import SPLIT_FROM
from pipeline.inventory.read_inventory import read_inventory
from pipeline.journal import Journal
from tests.inventory.nei_files import HEADER, activity, activity_zip, emission

SOURCES = (11, 21, 31, 32, 41, 42, 43, 51, 52, 53, 54, 61, 62)
VEHICLES = [f"220{fuel}{source}" for fuel, source in product((1, 2, 3), SOURCES)][:33]
POLLUTANTS = [
    "CO",
    "CO2",
    "NH3",
    "NOX",
    "PM10-PRI",
    "PM25-PRI",
    "SO2",
    "VOC",
    *map(str, range(100_000, 100_058)),
]
ROADS = ((2, 3, 5), (3, 4, 5), (3, 5))  # the real file has 2.75 a county


def generate(paths: list[Path], fips: Objects) -> None:
    random = np.random.default_rng(0)
    with zipfile.ZipFile(paths[0], "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for region, counties in enumerate(np.array_split(fips, 5)):
            with archive.open(f"onroad_{region}.csv", "w") as stream:
                stream.write(HEADER.encode())
                for county in counties:
                    keys = product(VEHICLES, POLLUTANTS)
                    rows = (emission(county, f"{v}0080", p, f"{1 + random.random():.6f}") for v, p in keys)
                    stream.write("".join(rows).encode("ascii", "replace"))
    keys = ((county, v, road) for n, county in enumerate(fips) for v in VEHICLES for road in ROADS[n % 3])
    paths[1].write_bytes(activity_zip([activity(c, f"{v}0{r}72", 1e6 * random.random()) for c, v, r in keys]))


def measure(paths: list[Path], fips: Objects) -> None:
    start = time.process_time()
    rows = read_inventory(InventoryConfig(path=paths), Journal(), CountyNames(Counties(fips, fips, fips)))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{len(fips):,} counties: {len(rows):,} rows, {time.process_time() - start:.1f} s of CPU, {peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    zips = [Path(sys.argv[1], name) for name in ("emissions.zip", "activity.zip")]
    every = np.setdiff1d(
        tables.load("county_names.csv", dtype=str)["fips"].to_numpy(object), list(SPLIT_FROM)
    )
    for step, chosen in ((generate, every), (measure, every[:1]), (measure, every)):
        with ProcessPoolExecutor(1) as fresh:  # so that each peak is its own
            fresh.submit(step, zips, chosen).result()
