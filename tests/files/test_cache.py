import numpy as np

from pipeline.files.cache import Cache
from pipeline.journal import Journal
from tests.diagnosed import one_note


def test_a_cache_that_cannot_be_written_is_noted_and_finds_nothing(tmp_path):
    (tmp_path / "file").touch()
    folder = tmp_path / "file" / "cache"
    cache = Cache(folder, 1, journal := Journal(), enabled=True)
    cache.keep_arrays("key", {"a": np.arange(3)})
    assert cache.arrays("key", ["a"]) is None
    assert one_note(journal, "cache-not-written").facts["folder"] == str(folder)
