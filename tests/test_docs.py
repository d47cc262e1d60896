import re
from functools import cache

import pytest

from pipeline.config import Config
from pipeline.config.base import Section
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *ROOT.glob("[do]*/README.md")]


@cache
def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_pictures_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    for picture in re.findall(r'<img src="([^"]+)"', text):
        assert (page.parent / picture).is_file(), picture
    for path in re.findall(
        r"(?<![\w/.-])(?:pipeline|tests|benchmarks|docs|config|data)/[\w/-]+\.[a-z]+\b", text
    ):
        assert (ROOT / path).exists() or (ROOT / "pipeline" / path).exists(), path


def test_the_source_and_the_configs_name_pages_that_exist():
    files = [*ROOT.glob("pipeline/**/*.py"), *ROOT.glob("pipeline/tables/*.csv"), *ROOT.glob("config/*.toml")]
    text = " ".join(path.read_text(encoding="utf-8") for path in files)
    named = set(re.findall(r"(docs/[\w/-]+\.md)#?([\w-]*)", text))
    assert named
    for page, anchor in named:
        assert (ROOT / page).is_file(), page
        assert not anchor or anchor in anchors(ROOT / page), f"{page}#{anchor}"


def test_the_architecture_page_names_real_files_and_every_folder():
    package = ROOT / "pipeline"
    named = set(re.findall(r"`([\w/]+(?:\.py|\.csv|/))`", (ROOT / "docs" / "architecture.md").read_text()))
    assert not [name for name in named if not any(package.rglob(name)) and not (ROOT / name).exists()]
    assert {f"{path.parent.name}/" for path in package.glob("*/__init__.py")} <= named


def test_every_config_key_is_in_the_manual():
    def sections(kind):
        return [kind, *(each for child in kind.__subclasses__() for each in sections(child))]

    words = set(
        re.findall(r"\w+", " ".join(page.read_text() for page in PAGES if page.name != "warnings.md"))
    )
    assert Config in sections(Section)
    assert {key for section in sections(Section) for key in section.model_fields} - words == set()


def test_the_python_example_is_one_that_the_release_tests_run():
    example = re.search(r"```python\n.*?```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)[0]
    assert any(example in page.read_text() for page in ROOT.glob("tests/release/format_*/examples.md"))
