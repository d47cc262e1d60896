"""Temporal allocation and speciation: from a year to hours, and from pollutants to CMAQ's species."""
