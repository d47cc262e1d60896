import pytest

from tests.toy import World


@pytest.fixture(autouse=True)
def layers_go_through_gdal(monkeypatch):
    monkeypatch.setattr(World, "layer_format", "gpkg")
