"""From a year to hours and from pollutants to species, for CMAQ."""
