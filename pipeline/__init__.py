"""Put county VMT, emissions and link traffic on an air-quality model grid."""

__version__ = "0.3.0"
