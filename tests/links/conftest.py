import pytest

from pipeline.links.scenarios import sensitivity


@pytest.fixture
def no_sensitivity(monkeypatch):
    """Run scenarios only as set. Their variants take most of a small run's time, and change no other table."""
    monkeypatch.setattr(sensitivity, "variants", lambda scenario, free_flow_mph: [])
