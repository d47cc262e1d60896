import pandas as pd
import pytest

from pipeline import api
from pipeline.allocation.read_xref import assign_codes
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from tests.conftest import ROOT
from tests.diagnosed import one_note, one_warning

SOURCE = pd.DataFrame({"fips": ["01001"], "scc": ["2201210272"], "facility": ["Rural Restricted"]}).assign(
    quantity="VMT", value=1.0
)
# SMOKE's order: county, state and anywhere, each with the SCC and its left part; then with any SCC.
ORDER = [f"{region};{scc}" for region in ("001001", "001000", "0") for scc in ("2201210272", "2201210000")]
ORDER += ["001001;0", "001000;0000000000", "000000;0"]


@pytest.fixture
def assign(tmp_path):
    def assign(text, rows=SOURCE, journal=None):
        (tmp_path / "x.txt").write_text(text)
        return assign_codes(tmp_path / "x.txt", rows, journal or Journal()).tolist()

    return assign


@pytest.mark.parametrize("best", range(len(ORDER)))
def test_the_most_specific_line_wins_wherever_it_stands(assign, best):
    lines = [f"{rule};{100 + rank} ! why\n" for rank, rule in enumerate(ORDER) if rank >= best]
    assert assign("#GREF\n" + "".join(reversed(lines))) == [100 + best]


def test_other_counties_countries_and_shorter_parts_do_not_match(assign):
    journal = Journal()
    assert assign("001003 0 1\n101001 0 2\n0 2201000000 3\n", journal=journal) == [0]
    warning = one_warning(journal, "xref-unmatched-rows")
    assert (warning.facts["facilities"], warning.share) == (["Rural Restricted"], 1)


def test_a_plain_table_goes_by_scc_or_facility(assign):
    rows = pd.DataFrame(
        [("13121", "", "Urban Local"), ("01001", "2201001330", "Urban Local"), ("01001", "", "Rural Local")]
        * 2,
        columns=["fips", "scc", "facility"],
        index=[9, 8, 7, 6, 5, 4],
    ).assign(quantity="NOX", value=[1, 1, 1, 1, 1, 3])
    text = "FIPS;SCC;Facility;Surrogate\n;;urban local;100\n1001;2201001330;;240\n"
    journal = Journal()
    assert assign(text, rows, journal) == [100, 240, 0] * 2
    assert one_note(journal, "xref-unmatched-rows").share == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0;2201001110;200\n0;2201001110;210\n", "lines 1, 2: give the same source the surrogates 200, 210"),
        ("0;2201001110;200\n0;22010", "line 2: has 2 fields"),
        ("scc,code\n2.201E+09,200\n", "spreadsheet rounded"),
        ("scc,code\n2201001110,roads\n", "'roads' is not a surrogate code"),
        ("scc,weight\n2201001110,1\n", "no column 'code'"),
        ("scc,code\n", "has no rows"),
    ],
)
def test_faults_are_named(assign, text, message):
    with pytest.raises(InputError, match=rf"x\.txt.*{message}"):
        assign(text)


def test_our_own_smoke_files_read_back_to_the_same_grid(tmp_path):
    rows = (
        f"04013,{name},{kind}\n" for name in facilities().index for kind in ("VMT,7,miles/yr", "PM2.5,3,tpy")
    )
    (tmp_path / "in.csv").write_text("fips,facility,quantity,value,unit\n" + "".join(rows))
    sample = ROOT / "config" / "maricopa.toml"
    settings = [f"inventory.path={tmp_path}/in.csv", "allocation.methods=population", "output.formats=smoke"]
    first = api.run(api.load_config(sample, settings))
    api.write_outputs(first, tmp_path / "out")

    smoke = tmp_path / "out" / "smoke"
    settings = [f"inventory.path={smoke}/population_*.csv", f"allocation.xref={smoke}/population_gref.txt"]
    second = api.run(api.load_config(sample, [*settings, "allocation.methods=revised"]))
    assert set(second.inventory["facility"]) == set(facilities().index)
    pd.testing.assert_frame_equal(
        first.gridded.drop(columns="case"), second.gridded.drop(columns="case"), rtol=1e-7
    )
