"""The tables, run.json and the summary."""

import csv
import hashlib
import json
import re

import pandas as pd
from shapely import box

from pipeline.write.csv import write_csv
from tests.toy import World


def test_the_tables_have_their_columns_and_run_json_its_record(tmp_path, capsys):
    world = World(tmp_path, 1, 1)
    world.counties({"01001": box(0, 0, 2000, 1000)})
    world.blocks([box(0, 0, 2000, 1000)], [8], "U")
    world.inventory(("01001", "Rural Local", 3))
    world.config["notice"] = "Made-up data"
    assert world.command("--set", "name='first'") == 0

    def lines(name):
        return (tmp_path / "out" / name).read_text().splitlines()

    assert lines("surrogates.csv") == [
        "code,fips,col,row,fraction,numerator,denominator,filled_from",
        "100,01001,1,1,0.5,4,8,",
        "120,01001,1,1,0.5,4,8,",
        "130,01001,1,1,0.5,4,8,100",
        "340,01001,1,1,0.5,1000000,2000000,",
    ]
    assert lines("gridded.csv") == ["case,col,row,quantity,value,unit", "revised,1,1,NOX,1.5,tons/yr"]
    assert lines("ledger.csv") == [
        "case,fips,facility,quantity,input,on_grid,off_grid,unallocated,by_links,by_surrogates",
        "revised,01001,Rural Local,NOX,3,1.5,1.5,0,0,3",
    ]
    assert lines("NOTICE.txt") == ["Made-up data"]

    record = json.loads("".join(lines("run.json")))
    inventory = tmp_path / "inventory.csv"
    assert {"path": str(inventory), "sha256": hashlib.sha256(inventory.read_bytes()).hexdigest()} in record[
        "inputs"
    ]
    assert (record["config"]["name"], record["format_version"]) == ("first", 1)
    assert record["surrogates"][2] == {
        "code": 130,
        "name": "Rural population",
        "unit": "people",
        "borrowed": {"01001": 100},
    }
    assert record["stage_seconds"]["geometry"] >= 0
    printed = capsys.readouterr()
    assert re.search(r"130 Rural population .* 1 county \(from 100( Population)?\)", printed.out)
    for words in ("Made-up data", "[mass-off-grid]", str(tmp_path / "out")):
        assert words in printed.out
    assert "Counties ..." in printed.err


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+3", "+x", "-12", 'a, "b"\nc']
    write_csv(
        [pd.DataFrame({"=id": names, "kind": pd.Categorical(names), "value": -1.5})], tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open(newline="") as stream:
        rows = list(csv.reader(stream))
    safe = ["'=1+1", "'@SUM(A1)", "'-2+3", "'+x", "-12", 'a, "b"\nc']
    assert rows == [["'=id", "kind", "value"], *([name, name, "-1.5"] for name in safe)]
