"""The same tables however the work is shared out, and whatever the cache holds."""

import json
import os
import subprocess
import sys
import threading

import pytest
from pytest import approx
from shapely import box

from pipeline.diagnostics.surrogates import geometry_from_cache
from pipeline.journal import Journal
from pipeline.stages import weigh
from tests.conftest import ROOT
from tests.diagnosed import one_note
from tests.surrogates.test_county_lines import random_world
from tests.toy import World, amounts, line, total

TABLES = ("surrogates.csv", "gridded.csv", "ledger.csv")
# A dask worker that returns one county's weights, and dies in the middle of the next.
DYING_WORKER = """
import asyncio, os, sys
from distributed import Worker
from pipeline.surrogates import county_weights

begun, cut_county = [], county_weights.cut_county

def cut_or_die(task):
    if begun:
        os._exit(9)
    begun.append(task)
    return cut_county(task)

async def serve():
    async with Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

county_weights.cut_county = cut_or_die
asyncio.run(serve())
"""


@pytest.fixture
def world(tmp_path):
    """Random counties with roads on their lines, and blocks of which a third are empty and have no flag."""

    def emptied(shapes, values):
        if len(values) == 2:
            values[0][::3], values[1][::3] = 0, ""
        return shapes, values

    world = random_world(tmp_path, 5, emptied)[0]
    world.inventory(("", "Urban Interstate", 100), ("", "Rural Local", 10))
    world.config["cache"] = {"dir": "cache"}
    return world


@pytest.fixture
def weighed(monkeypatch):
    """The tasks that were really computed."""
    tasks, real = [], weigh.weigh_county
    monkeypatch.setattr(weigh, "weigh_county", lambda task: tasks.append(task) or real(task))
    return tasks


def tables(world, *options):
    assert world.command(*options) == 0
    return [(world.folder / "out" / name).read_bytes() for name in TABLES]


def test_workers_batches_and_spilling_change_no_byte(world, monkeypatch):
    world.config["cache"] = {"enabled": False}
    expected = tables(world, "--workers", "1")
    assert tables(world, "--workers", "3") == expected
    monkeypatch.setattr(weigh, "PROCESSES_FROM_BYTES", 0)
    monkeypatch.setattr("pipeline.layers.sources.Source.batch_rows", 17)
    monkeypatch.setattr("pipeline.layers.spool.MEMORY_BYTES", 5000)
    monkeypatch.setattr("pipeline.surrogates.urban._EDGES_AT_ONCE", 40)
    assert tables(world, "--workers", "2") == expected


def test_a_county_alone_gets_the_weights_that_it_gets_among_others(world):
    del world.config["inventory"]
    together = world.run()
    for fips in together.counties.fips[:3]:
        world.config["counties"]["select"] = [fips]
        alone = world.run()
        assert all(
            amounts(alone, code, fips) == amounts(together, code, fips) for code in (120, 130, 200, 230)
        )


def test_a_new_inventory_reads_no_layer_and_repeats_the_notes(world, weighed, monkeypatch):
    first = tables(world)
    recorded = json.loads((world.folder / "out" / "run.json").read_text())["notes"]
    monkeypatch.setattr(weigh, "Geography", None)
    assert tables(world) == first
    world.inventory(("01003", "Urban Local", 5))
    result = world.run()
    assert (len(weighed), result.ledger["input"].sum()) == (5, 5)
    assert one_note(result, "empty-blocks-classified").text in recorded
    assert world.folder / "roads.parquet" in result.journal.inputs


def test_a_run_that_died_resumes(world, weighed):
    class Dying(Journal):
        def track(self, items, what, total=None):
            for done, item in enumerate(items, 1):
                if what == "Counties" and done == 3:
                    raise KeyboardInterrupt
                yield item

    with pytest.raises(KeyboardInterrupt):
        world.run(journal=Dying(), workers=1)
    cached = len(weighed)
    resumed = tables(world)
    assert len(weighed) == 5
    recorded = json.loads((world.folder / "out" / "run.json").read_text())["diagnostics"]
    assert geometry_from_cache(cached, 5, layers_were_read=True).as_record() in recorded
    assert tables(world, "--set", "cache.enabled=false") == resumed


def test_a_changed_input_never_gets_a_stale_answer(tmp_path):
    world = World(tmp_path)
    world.config["roads"] = {"path": world.save("r.shp", [line((0, 500), (900, 500))], MTFCC=["S1100"])}
    blocks = world.blocks([box(0, 0, 1000, 1000)], [10], RURAL=[4])
    blocks["rural"] = "RURAL"
    assert total(world.run(), 200) == approx(900)

    table = tmp_path / "r.dbf"  # a part of the shapefile that the config does not name; same size, same time
    stat = table.stat()
    table.write_bytes(table.read_bytes().replace(b"S1100", b"S1200"))
    os.utime(table, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert total(world.run(), 220) == approx(900)
    world.config["urban"] = {"threshold": 0.7}
    assert total(world.run(), 230) == approx(900)
    world.config["roads"]["classes"] = {"primary": "S1200"}
    assert total(world.run(), 210) == approx(900)
    world.counties({"01001": box(0, 0, 600, 4000)})
    assert total(world.run(), 210) == approx(600)
    world.config["grid"]["cell_size"] = 500
    assert amounts(world.run(), 210) == approx({(1, 2): 500, (2, 2): 100})


def test_a_damaged_cache_is_made_again_and_a_full_one_is_trimmed(world):
    expected, folder = tables(world), world.folder / "cache" / "geometry"
    for number, path in enumerate(sorted(folder.glob("*.zip"))):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 0xFF
        path.write_bytes(data if number % 2 else data[:100])
    assert tables(world) == expected
    (folder / "mine.zip").touch()
    tables(world, "--set", "cache.max_gb=1e-9", "--set", "grid.cell_size=500")
    assert [path.name for path in folder.iterdir()] == ["mine.zip"]


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(world):
    from distributed import Client, LocalCluster

    world.config["cache"] = {"enabled": False}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, protocol="tcp://", **options
        ) as cluster,
        Client(cluster) as client,
    ):
        dying = subprocess.Popen([sys.executable, "-c", DYING_WORKER, cluster.scheduler_address], cwd=ROOT)

        def replace_it():
            dying.wait()
            cluster.scale(1)

        replacer = threading.Thread(target=replace_it)
        replacer.start()
        try:
            client.wait_for_workers(1, timeout=200)
            (lost,) = cluster.scheduler.workers
            on_cluster = tables(world, "--scheduler", cluster.scheduler_address)
            assert dying.poll() == 9
            assert lost not in cluster.scheduler.workers
        finally:
            dying.kill()
            replacer.join()
    assert on_cluster == tables(world)
