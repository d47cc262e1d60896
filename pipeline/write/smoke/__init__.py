"""The SMOKE folder."""

from pipeline.write.smoke.folder import write

__all__ = ["write"]
