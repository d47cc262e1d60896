"""Hourly, speciated files for CMAQ, and the SMOKE folder."""

from datetime import date

from pipeline.config.base import Section


class CmaqConfig(Section):
    dates: list[date]


class SmokeConfig(Section):
    pass
