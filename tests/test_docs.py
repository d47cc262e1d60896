import re
import shutil

import pytest

from pipeline.config import Config
from pipeline.config.base import Section
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_architecture_page_names_real_files_and_every_folder():
    package = ROOT / "pipeline"
    named = set(re.findall(r"`([\w/]+(?:\.py|\.csv|/))`", (ROOT / "docs" / "architecture.md").read_text()))
    assert not [name for name in named if not any(package.rglob(name)) and not (ROOT / name).exists()]
    assert {f"{path.parent.name}/" for path in package.glob("*/__init__.py")} <= named


def test_every_config_key_is_in_the_manual():
    def sections(kind):
        return [kind, *(each for child in kind.__subclasses__() for each in sections(child))]

    words = set(re.findall(r"\w+", " ".join(page.read_text() for page in PAGES)))
    assert Config in sections(Section)
    assert {key for section in sections(Section) for key in section.model_fields} - words == set()


def test_the_python_example_runs(tmp_path, monkeypatch):
    for folder in ("config", "data/maricopa"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)[1], names)
    assert set(names["cells"].area.round()) == {12_000**2}
    assert (tmp_path / "outputs" / "from-python" / "gridded.csv").exists()
