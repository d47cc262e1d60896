"""Layers: map files."""

from collections.abc import Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    counted,
)
from pipeline.errors import percent, some

_QUANTITY_OF_UNIT = {"people": "population", "vehicles a day": "traffic volume"}


@warning("features-without-geometry")
def features_without_geometry(key: str, features: int, weight: float, total: float, unit: str) -> Finding:
    """Some features of a layer have attributes but no shape, so they cannot be placed on the grid. Any population,
    traffic or other weight that they carry is left out, and the rest of the county takes their share. It is only a note
    when they are known to carry none.

    What to do: check that the file was downloaded or exported whole. If the features are not needed, leave them out
    with `where = "NOT ST_IsEmpty(geometry)"` in the layer's table.
    """
    subject = counted(features, "feature has no geometry and was", "features have no geometry and were")
    message = f"{key}: {subject} left out."
    remedy = "Check that the file is complete."
    if not unit or not total > 0:
        return Finding(message, remedy)
    share = weight / total
    if weight:
        message += f" That leaves out {weight:,.10g} {unit}, or {percent(share)} of the total that was read."
    return Finding(message, remedy, share, _QUANTITY_OF_UNIT.get(unit, unit), is_minor=weight == 0)


@note("polygons-repaired")
def polygons_repaired(key: str, polygons: int) -> Finding:
    """Some polygons were invalid, for example because their outlines cross themselves. They were made valid, so
    that their areas can be measured.
    """
    return Finding(f"{key}: {counted(polygons, 'invalid polygon was', 'invalid polygons were')} repaired.")


@note("polygons-without-area")
def polygons_without_area(key: str, polygons: int) -> Finding:
    """Some polygons have no area. Each was replaced by a point at its middle, so that the population or other weight
    that it carries is kept.
    """
    kept = counted(
        polygons,
        "polygon has no area and was kept as a point",
        "polygons have no area and were kept as points",
    )
    return Finding(f"{key}: {kept}.")


@note("geometry-collections-simplified")
def geometry_collections_simplified(key: str, collections: int) -> Finding:
    """A geometry collection may mix points, lines and polygons in one feature. Only its polygons are used or, if it
    has none, its lines.
    """
    return Finding(
        f"{key}: only the parts of the highest dimension (polygons, then lines, then points) were kept from "
        f"{counted(collections, 'geometry collection')}."
    )


@note("repeated-column-name")
def repeated_column_name(file: str, name: str, called: Sequence[str]) -> Finding:
    """A layer has several columns of one name. Each is given its position in the file as well, so that the config
    can name the one that is meant.
    """
    names = " or ".join(f"'{each}'" for each in called)
    return Finding(f"{file} has more than one column named '{name}'.", f"In the config, call them {names}.")


@note("columns-in-some-files-only")
def columns_in_some_files_only(key: str, columns: Sequence[str]) -> Finding:
    """A layer is made of several files, and some have columns that others lack. Those columns are blank in the rows
    of the other files.
    """
    return Finding(
        f"{key}: only some of the files have {some(columns)}, so the rows of the other files are blank there."
    )


@note("files-far-from-counties")
def files_far_from_counties(key: str, files: int) -> Finding:
    """Files whose extent lies wholly outside the run's counties are skipped, to save time. This is usual when a
    `path` matches a whole state's files and only some counties are selected.
    """
    skipped = counted(
        files, "file lies far from the counties and was", "files lie far from the counties and were"
    )
    return Finding(f"{key}: {skipped} not read.")


@note("coordinates-assumed-degrees")
def coordinates_assumed_degrees(file: str, key: str, columns: Sequence[str]) -> Finding:
    """A CSV or Excel table does not state its coordinate system. Its column names or its values look like longitude
    and latitude, so it was read in NAD83 degrees, which are within about two metres of WGS 84.
    """
    return Finding(
        f"{file}: the coordinates in {' and '.join(columns)} were read as NAD83 or WGS 84 degrees.",
        f"If they are not, set `crs` in {key}.",
    )


@note("gdal-message")
def gdal_message(file: str, text: str) -> Finding:
    """GDAL, the library that reads map layers, had a remark about a file that it could nevertheless read. The
    remark is passed on in GDAL's own words.
    """
    return Finding(f"{file}: GDAL reported: {text}")


@warning("geojson-entries-not-features")
def geojson_entries_not_features(file: str, geometries: int, features: int) -> Finding:
    """A GeoJSON file holds more geometries than features. An entry whose "type" is missing or misspelt is not a
    feature, so it is left out.

    What to do: give every entry "type": "Feature", with a capital F, or export the layer again.
    """
    return Finding(
        f"{file} lists {counted(geometries, 'geometry', 'geometries')}, but only "
        f"{counted(features, 'is a feature', 'are features')}. The rest were left out.",
        'Give each entry "type": "Feature", spelt exactly so.',
    )


@warning("arcgis-pages-overlap")
def arcgis_pages_overlap(key: str, repeats: int) -> Finding:
    """An ArcGIS server sends a large layer in pages. Some features are on more than one of these pages, so they are
    read twice, and others may be on none.

    What to do: download the pages again with `orderByFields=OBJECTID`, and start each page (`resultOffset`) where
    the one before it ended.
    """
    repeated = counted(
        repeats,
        "feature repeats an OBJECTID of another page, and is",
        "features repeat an OBJECTID of another page, and are",
    )
    return Finding(
        f"{key}: {repeated} read twice.",
        "Download the pages again, with orderByFields=OBJECTID and each resultOffset where the page before it ended.",
    )


@warning("arcgis-pages-missing")
def arcgis_pages_missing(key: str, file: str, features: int) -> Finding:
    """An ArcGIS server sends a limited number of features at a time, and marks a page `exceededTransferLimit` when
    it has more. The last page given has that mark, so part of the layer is missing.

    What to do: download the other pages with `resultOffset`, and name them all in the layer's `path`, as a list or
    a pattern such as "page*.json".
    """
    return Finding(
        f"{key}: {file} is marked exceededTransferLimit and no last page follows it, so the ArcGIS server has more "
        f"than the {counted(features, 'feature')} given.",
        "Download the other pages (with resultOffset), and name them all in `path`.",
    )


@note("arcgis-pages-joined")
def arcgis_pages_joined(key: str, files: Sequence[str]) -> Finding:
    """The layer's files are pages from an ArcGIS server. The last is not marked `exceededTransferLimit`, so they
    were taken to be complete. A page that is missing from the middle cannot be detected.
    """
    return Finding(f"{key}: {some(files, 3)} were read as a complete set of an ArcGIS server's pages.")


@warning("tiger-no-shape-points")
def tiger_no_shape_points(file: str, missing_file: str) -> Finding:
    """The TIGER/Line files of 1990-2006 keep each road's two ends in a type 1 file, and its bends in a type 2 file.
    The type 2 file is missing or empty, so every road is a straight line and is too short.

    What to do: put the county's type 2 file (such as TGR13121.RT2) in the same folder or zip as its type 1 file.
    """
    return Finding(
        f"{file} has no shape points, so every road is drawn straight and is too short.",
        f"Put {missing_file} beside it.",
    )


@warning("tiger-coordinate-jump")
def tiger_coordinate_jump(file: str, tlids: Sequence[int], degrees: float) -> Finding:
    """A road in a fixed-width TIGER/Line file runs straight for over half a degree (about 50 km) between two points.
    That is usually a wrong digit, which adds a long false road to the surrogates.

    What to do: copy the county's files again, or leave the road out with a line such as `where = "TLID <> 1234"`
    in [roads]. The file still holds the road, so then accept this warning.
    """
    roads = "road with TLID" if len(tlids) == 1 else "roads with TLIDs"
    return Finding(
        f"{file}: two successive points are more than {degrees:g} degrees apart on the {roads} {some(tlids)}.",
        "Check for a damaged coordinate.",
    )


@warning("tiger-local-datum")
def tiger_local_datum(file: str) -> Finding:
    """The fixed-width TIGER/Line files of Hawaii and the Pacific islands, and those of Puerto Rico and the Virgin
    Islands before 1995, are on local datums that they do not name. Their roads may be some hundred metres out, which
    matters on a fine grid.

    What to do: for cells of about 1 km or less, use a recent TIGER/Line shapefile instead.
    """
    return Finding(
        f"{file}: the Census's early files of these islands are on local datums, which they do not name. "
        "They were read as NAD83, and may be some hundred metres out.",
        "For a fine grid, use a recent TIGER/Line shapefile instead.",
    )


@note("tiger-nad27")
def tiger_nad27(file: str, version: int) -> Finding:
    """TIGER/Line files from before 1995 are on the NAD27 datum, and later ones on NAD83. The files do not name their
    datum, so it is taken from their version number.
    """
    return Finding(f"{file}: version {version:04d} is older than 1995, so it was read on the NAD27 datum.")
