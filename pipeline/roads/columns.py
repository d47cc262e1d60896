"""The columns in which each config table looks for a road's class, area and count, when it names none."""

_F_SYSTEM = ("F_SYSTEM", "F_SYSTEM_V", "FSYSTEM")

ROAD_CLASS = ("MTFCC", "CFCC", *_F_SYSTEM)

COUNT_CLASS = _F_SYSTEM
COUNT_URBAN = ("URBAN_CODE", "URBAN_ID", "URBANCODE")
COUNT_AADT = ("AADT", "AADT_VN")

LINK_CLASS = ("facility", "F_SYSTEM", "facility_type")
LINK_URBAN = ("URBAN_CODE",)
