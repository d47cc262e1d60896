from pipeline.cli import main
from pipeline.config.load import load_config
from tests.conftest import ROOT


def test_the_sample_is_ready_to_run(tmp_path, capsys):
    assert main(["init", str(tmp_path / "new")]) == 0
    assert f"run {tmp_path / 'new/config/atlanta.toml'}" in capsys.readouterr().out
    assert main(["check", str(tmp_path / "new/config/atlanta.toml")]) == 0
    assert (tmp_path / "new/data/README.md").read_bytes() == (ROOT / "data/README.md").read_bytes()
    assert not list(tmp_path.rglob("*.py"))


def test_the_users_files_are_never_overwritten(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    for name in ("config/atlanta.toml", "census.toml"):
        (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert "- config/atlanta.toml" in capsys.readouterr().out
    assert main(["init", str(tmp_path), "--counties", "13121"]) == 2
    assert main(["init", str(tmp_path / "census.toml")]) == 2
    assert (tmp_path / "config/atlanta.toml").read_text() == (tmp_path / "census.toml").read_text() == "mine"


def test_counties_and_states_become_a_census_config(tmp_path):
    assert main(["init", str(tmp_path), "--counties", "4013, 13"]) == 0
    config = load_config(tmp_path / "census.toml")
    assert (config.counties.select, config.census.year) == (["04013", "13"], 2024)


def test_a_bad_code_writes_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path / "new"), "--counties", "13121,Fulton"]) == 2
    assert "'Fulton' is no county or state code" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
