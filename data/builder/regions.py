"""The two sample regions, and the figures that are typed in rather than read from a package."""

from dataclasses import dataclass, field

Point = tuple[float, float]  # longitude, latitude
LON_LAT = "EPSG:4326"


@dataclass(frozen=True)
class Region:
    name: str
    counties: tuple[str, ...]
    crs: str  # metres, for the work; the files are in longitude and latitude
    seed: int
    centre: Point
    blocks: int  # about how many
    urban_per_km2: float  # chosen; it sets how far the urban area reaches
    # The highway graph has no names or classes, so a freeway is its shortest path through these points.
    freeways: dict[str, tuple[Point, ...]]
    street_grid_m: float | None = None  # spacing of generated arterials, in a city laid out on a grid
    people: dict[str, tuple[int, float]] = field(default_factory=dict)  # 1990 total, percent rural


ATLANTA = Region(
    name="atlanta",
    counties=(
        *("13057", "13063", "13067", "13077", "13089", "13097", "13113"),
        *("13117", "13121", "13135", "13151", "13223", "13247"),
    ),
    crs="EPSG:26916",
    seed=1990,
    centre=(-84.39, 33.755),
    blocks=5500,
    urban_per_km2=700,
    freeways={
        "I-285": (  # clockwise
            *((-84.460, 33.890), (-84.357, 33.912), (-84.259, 33.892), (-84.232, 33.752)),
            *((-84.242, 33.715), (-84.401, 33.632), (-84.487, 33.619), (-84.493, 33.765)),
            (-84.460, 33.890),
        ),
        "I-75": (
            *((-84.74, 34.14), (-84.56, 34.0), (-84.460, 33.890), (-84.393, 33.797), (-84.378, 33.759)),
            *((-84.390, 33.745), (-84.401, 33.632), (-84.378, 33.585), (-84.27, 33.545), (-83.97, 33.15)),
        ),
        "I-85": (
            *((-83.76, 34.12), (-84.03, 34.045), (-84.259, 33.892), (-84.393, 33.797), (-84.378, 33.759)),
            *((-84.390, 33.745), (-84.401, 33.688), (-84.461, 33.621), (-84.487, 33.619)),
            *((-84.75, 33.395), (-84.815, 33.225), (-84.87, 33.15)),
        ),
        "I-20": (
            *((-85.1, 33.695), (-84.76, 33.73), (-84.493, 33.765), (-84.390, 33.745)),
            *((-84.242, 33.715), (-83.97, 33.635), (-83.86, 33.61)),
        ),
        "I-575": ((-84.56, 34.0), (-84.485, 34.222), (-84.40, 34.32), (-84.44, 34.45)),
        "I-675": ((-84.328, 33.672), (-84.321, 33.65), (-84.27, 33.545)),
        "I-985": ((-84.03, 34.045), (-83.82, 34.27)),
        "GA-400": ((-84.36, 33.822), (-84.357, 33.912), (-84.29, 34.06), (-84.14, 34.185), (-84.03, 34.37)),
        "GA-166": ((-84.50, 33.69), (-84.404, 33.697)),
    },
)

MARICOPA = Region(
    name="maricopa",
    counties=("04013",),
    crs="EPSG:26912",
    seed=1996,
    centre=(-112.05, 33.49),
    blocks=3500,
    urban_per_km2=1100,
    freeways={
        "I-10": (
            *((-113.87, 33.645), (-112.428, 33.462), (-112.108, 33.462), (-112.038, 33.462)),
            *((-112.037, 33.428), (-111.968, 33.388), (-111.972, 33.297), (-111.75, 33.005)),
        ),
        "I-17": (
            (-112.037, 33.428),
            (-112.10, 33.429),
            (-112.113, 33.48),
            (-112.116, 33.64),
            (-112.14, 34.1),
        ),
        "I-8": ((-113.5, 32.81), (-112.74, 32.94), (-112.13, 32.835)),
        "US-60": ((-111.968, 33.388), (-111.5, 33.386)),
        "Loop 101": (
            *((-112.268, 33.463), (-112.26, 33.594), (-112.235, 33.643), (-112.113, 33.669)),
            *((-111.977, 33.673), (-111.891, 33.63), (-111.891, 33.435), (-111.894, 33.292)),
        ),
        "Loop 202": ((-112.038, 33.462), (-111.983, 33.458), (-111.891, 33.435)),
    },
    street_grid_m=3219,  # two miles
    people={"04013": (2_122_101, 4.0)},  # the rural share is an assumption
)
