import pytest

from pipeline.write import smoke


@pytest.fixture
def written(tmp_path):
    def written(result):
        smoke.write(result, tmp_path)
        return tmp_path / "smoke"

    return written
