"""Programs written for a release still work, and what it stored still opens. README.md has the layout."""

import json
import re
import shlex
import shutil
import socket
import tomllib
from functools import partial
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
from packaging.version import Version
from pytest import approx

from pipeline import __version__, api
from pipeline.cli import main
from tests.conftest import ROOT
from tests.release import interface

pytestmark = pytest.mark.usefixtures("blank_maps")
RELEASES = sorted(Path(__file__).parent.glob("format_*"))


def examples(release, language):
    return re.findall(rf"```{language}\n(.*?)```", (release / "examples.md").read_text(), re.DOTALL)


def settings_of(release, name):
    return tomllib.loads((release / "config" / f"{name}.toml").read_text())


def inputs_of(release):
    return tuple(sorted((p.name, p.read_bytes()) for p in (release / "study").iterdir() if p.is_file()))


def files_in(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def differing_in(what):
    """The releases, less those for which ``what`` gives the same as for an earlier one: they need no second run."""
    first = {}
    for release in RELEASES:
        first.setdefault(repr(what(release)), release)
    return list(first.values())


def each_differing_in(what):
    return pytest.mark.parametrize("release", differing_in(what), ids=attrgetter("name"))


@pytest.fixture(params=RELEASES, ids=attrgetter("name"))
def release(request):
    return request.param


@pytest.fixture
def recorded(release):
    return json.loads((release / "interface.json").read_text())


@pytest.fixture
def project(release, tmp_path, monkeypatch):
    """The release's configs beside the sample's data, as the working folder."""
    shutil.copytree(release / "config", tmp_path / "config")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def study(release, tmp_path):
    return shutil.copytree(release / "study", tmp_path / "study")


@pytest.fixture(scope="module")
def made_today():
    """What today's code makes of a study, by what was asked and the study's inputs. Releases may share those."""
    return {}


def test_the_first_release_is_among_them():
    assert RELEASES[0].name == "format_1"


def test_the_version_is_that_of_the_last_record_and_is_its_own():
    *earlier, last = (json.loads((each / "study/out/run.json").read_text())["version"] for each in RELEASES)
    assert last == __version__
    assert all(Version(version) < Version(last) for version in earlier)


def test_every_name_imports_and_takes_its_old_arguments(recorded):
    for name, before in recorded["names"].items():
        now = interface.arguments_of(resolve_name(name))
        for argument, (position, default) in before.items():
            assert argument in now, f"{name} lost {argument}"
            assert position in (None, now[argument][0]), f"{name} moved {argument}"
            assert default in ("required", now[argument][1]), f"{name} changed the default of {argument}"
        added = [argument for argument in now.keys() - before.keys() if now[argument][1] == "required"]
        assert not added, f"{name} now needs {added}"


@each_differing_in(inputs_of)
def test_the_classes_that_programs_import_are_the_ones_in_use(study):
    from pipeline.config import Config
    from pipeline.errors import InputError, PipelineError
    from pipeline.journal import Journal
    from pipeline.result import Case, Counties, LinkResults, Result, Surrogate

    journal = Journal()
    result = api.run(study / "study.toml", journal=journal)
    parts = result, result.config, result.counties, result.cases[0], result.links, result.surrogates[100]
    assert list(map(type, parts)) == [Result, Config, Counties, Case, LinkResults, Surrogate]
    assert result.journal is journal
    with pytest.raises(InputError) as refusal:
        api.load_config(study / "study.toml", ["grid.nmae=x", "roads.pth=y"])
    assert isinstance(refusal.value, PipelineError)
    assert len(refusal.value.problems) == 2


def test_exports_error_classes_exit_statuses_and_codes_hold(recorded):
    now = interface.facts()
    for name, before in recorded["facts"].items():
        assert set(before) <= set(now[name]), name


def test_every_flag_keeps_its_default_and_its_choices(recorded):
    now = interface.flags()
    for flag, (default, choices) in recorded["flags"].items():
        assert now[flag][0] == default, flag
        assert set(choices) <= set(now[flag][1]), flag


def test_every_config_key_keeps_its_default_and_takes_what_it_took(recorded):
    now = interface.config_keys()
    for key, (default, took, low, high) in recorded["config_keys"].items():
        new_default, takes, new_low, new_high = now[key]
        assert new_default == default, key
        assert set(took) <= set(takes), key
        assert new_low is None or (low is not None and new_low <= low), key
        assert new_high is None or (high is not None and new_high >= high), key


def test_every_output_keeps_its_columns(release, recorded, made_today, tmp_path):
    key = "columns", inputs_of(release)
    if key not in made_today:
        made_today[key] = interface.columns(release / "study", tmp_path)
    now = made_today[key]
    for name, before in recorded["columns"].items():
        assert set(before) <= set(now[name]), name
        if name.endswith(".csv"):  # scripts read these by position too
            assert now[name][: len(before)] == before


def test_the_calculators_give_the_same_figures(recorded):
    for name, now in interface.calculator_tables().items():
        before = pd.DataFrame(**recorded["calculators"][name]).drop(columns="rates")
        before = before.set_index(key := before.columns[0])  # a new strategy or pollutant may add a row
        pd.testing.assert_frame_equal(
            pd.DataFrame(**now).set_index(key).reindex_like(before), before, rtol=1e-7
        )


@pytest.mark.parametrize(
    ("release", "name", "nox_tons"),
    [
        pytest.param(release, name, nox_tons, id=f"{release.name}-{name}")
        for name, nox_tons in {"atlanta": 170_086, "maricopa": 73_285}.items()
        for release in differing_in(partial(settings_of, name=name))
    ],
)
def test_its_sample_configs_run_to_the_papers_totals(project, name, nox_tons):
    assert main(["run", f"config/{name}.toml", "--set", "output.formats=csv", "--workers", "1"]) == 0
    gridded = pd.read_csv(project / "outputs" / name / "gridded.csv")
    totals = gridded[gridded["quantity"] == "NOX"].groupby("case")["value"].sum()
    assert totals[["revised", "population"]].tolist() == approx([nox_tons] * 2, abs=2)


def test_its_census_config_asks_for_the_same_downloads(project, capsys):
    with socket.socket() as ours:  # `check` fetches nothing, and must not reach the Census if it ever does
        ours.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{ours.getsockname()[1]}/"
        assert main(["check", "config/atlanta-census.toml", "--set", f"census.base_url={url}"]) == 0
    assert "TIGER2024/COUNTY/tl_2024_us_county.zip" in capsys.readouterr().out


@each_differing_in(lambda release: (examples(release, "python"), settings_of(release, "maricopa")))
def test_its_python_examples_run(release, project):
    names = {}
    for example in examples(release, "python"):
        exec(example, names)
    assert set(names["cells"].area.round()) == {12_000**2}
    assert names["miles"]["primary"] > 0
    assert (project / "outputs" / "from-python" / "gridded.csv").exists()
    assert names["managed_lane"](volume_vph=6000)["light_vph"][0] == 5400


@each_differing_in(lambda release: examples(release, "sh"))
def test_its_command_examples_run(release, project, capsys):
    for line in "".join(examples(release, "sh")).splitlines():
        assert main(shlex.split(line, comments=True)[3:]) == 0, line
        assert "bus_lane" in (text := capsys.readouterr().out) or "add_truck_lane" in text
    assert pd.read_csv("case.csv")["heavy_vph"][0] == approx(6000 * 0.15)
    assert Path("elasticity.png").read_bytes().startswith(b"\x89PNG")


def run_today(release, made_today, folder, *settings, doubled_nox=False):
    """The output folder of a fresh run of the release's study."""
    key = settings, doubled_nox, inputs_of(release)
    if key not in made_today:
        study = shutil.copytree(release / "study", folder, ignore=shutil.ignore_patterns("out", "cache"))
        if doubled_nox:
            inventory = study / "inventory.csv"
            inventory.write_text(inventory.read_text().replace("NOX,90", "NOX,180"))
        assert main(["run", str(study / "study.toml"), *settings]) == 0
        made_today[key] = study / "out"
    return made_today[key]


def test_its_output_folder_opens_in_compare(release, made_today, tmp_path, capsys):
    old, new = release / "study" / "out", run_today(release, made_today, tmp_path / "same")
    codes = [f"--code={s['code']}" for s in json.loads((old / "run.json").read_text())["surrogates"]]
    assert main(["compare", str(old), str(new), *codes, "--tolerance", "1e-9"]) == 0
    assert main(["compare", str(old / "smoke" / "USA_200_FILL.txt"), str(new), "--code", "200"]) == 0

    new = run_today(release, made_today, tmp_path / "doubled", doubled_nox=True)
    capsys.readouterr()
    assert main(["compare", str(old), str(new), "--top", "99"]) == 1
    assert re.search(r"revised +NOX .* 93 +183\n", capsys.readouterr().out)


def test_a_run_beside_its_cache_gives_its_methods_cells(study):
    before = pd.read_csv(study / "out" / "gridded.csv")
    now = api.run(study / "study.toml").gridded.astype(before.dtypes)
    methods = "case in ('revised', 'population')"
    pd.testing.assert_frame_equal(now.query(methods), before.query(methods), rtol=1e-9)


def test_a_new_run_replaces_its_output_folder_cleanly(release, study, made_today, tmp_path):
    (study / "out" / "notes.txt").write_text("mine")
    settings = ["--set", "scenario.0.name=renamed", "--set", "allocation.methods=mixed"]
    assert main(["run", str(study / "study.toml"), *settings]) == 0
    replaced = files_in(study / "out")
    fresh = files_in(run_today(release, made_today, tmp_path / "fresh", *settings))
    assert replaced.pop("notes.txt") == b"mine"
    assert replaced.keys() == fresh.keys()  # nothing is left over, or set aside as edited
    assert {name for name in fresh if replaced[name] != fresh[name]} <= {"run.json", ".pipeline/written.json"}
