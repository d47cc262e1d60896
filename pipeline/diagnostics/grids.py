"""Grids."""

from collections.abc import Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    on_lines,
)


def _centre(lat: float, lon: float) -> str:
    return f"The grid's centre is then at latitude {lat:.2f}, longitude {lon:.2f}."


@warning("grid-not-in-griddesc")
def grid_not_in_griddesc(path: str, name: str) -> Finding:
    """The GRIDDESC file has no grid of the name in [grid], but a built-in grid has that name, and was used. It may
    not be the grid of your model.

    What to do: if you mean the built-in grid, remove `griddesc` from [grid]. Otherwise set `name` to a grid in the
    file, in the same letter case.
    """
    return Finding(
        f"{path} has no grid '{name}', so the built-in grid of that name is used.",
        "In [grid], correct `name`, or remove `griddesc` if you mean the built-in grid.",
    )


@warning("griddesc-conflicting-definitions")
def griddesc_conflicting_definitions(path: str, name: str, line: int, other_lines: Sequence[int]) -> Finding:
    """The GRIDDESC file defines one grid or coordinate system more than once, with different numbers. The first
    definition is used, as it is by the I/O API, and so by SMOKE and CMAQ.

    What to do: delete or rename the definitions that you do not mean.
    """
    return Finding(
        f"{path}: '{name}' is defined differently on {on_lines(other_lines)}. The first definition, on line "
        f"{line}, is used, as in the I/O API.",
        "Delete or rename the definitions that you do not mean.",
    )


@warning("griddesc-extra-number")
def griddesc_extra_number(path: str, name: str, line: int, extra: str) -> Finding:
    """A record in the GRIDDESC file has more numbers than it needs. The extra one is ignored, as it is by the I/O API.
    If a space or a comma has split a value in two, every value after it is wrong.

    What to do: check the record. Join any value that is split, or delete the extra number.
    """
    return Finding(
        f"{path}, line {line}: the record of '{name}' has one number too many ({extra}), which is ignored.",
        "Check that no value is split in two.",
    )


@warning("grid-differs-from-epa-grid")
def grid_differs_from_epa_grid(name: str, file: str) -> Finding:
    """`name` in [grid] is that of one of EPA's grids, but the file in `path` gives a different grid. The outputs are
    on the file's grid under EPA's name, so they will not match other files of that name.

    What to do: remove `name` or choose another. If you mean EPA's grid, check `btrim` and `ref_lat`.
    """
    return Finding(
        f"[grid] `name` is {name}, but the grid in {file} differs from EPA's grid of that name. The outputs are on "
        "the file's grid.",
        "Remove `name` or, if you mean EPA's grid, check `btrim` and `ref_lat`.",
    )


@warning("wrf-grid-may-differ-from-mcip")
def wrf_grid_may_differ_from_mcip(
    file: str, needs_btrim: bool, assumed_ref_lat: float | None, mcip_default_ref_lat: float
) -> Finding:
    """CMAQ accepts emissions only on the grid that MCIP makes. MCIP trims cells from each side of the WRF domain, and
    may measure a Lambert grid from another latitude. A WRF file does not say how MCIP was run.

    What to do: give MCIP's GRIDCRO2D file as `path` in [grid]. Or keep the WRF file, and set `btrim` to MCIP's BTRIM
    and, for a Lambert grid, `ref_lat` to its WRF_LC_REF_LAT.
    """
    settings = []
    if needs_btrim:
        settings.append("`btrim` to MCIP's BTRIM (even 0 takes a cell from each side)")
    if assumed_ref_lat is not None:
        settings.append(
            f"`ref_lat` to MCIP's WRF_LC_REF_LAT ({assumed_ref_lat:g} is assumed), which is "
            f"{mcip_default_ref_lat:g} where MCIP's script leaves it at -999"
        )
    return Finding(
        f"CMAQ accepts emissions only on MCIP's grid, and {file} holds WRF's.",
        f"In [grid], give MCIP's GRIDCRO2D file as `path`, or set {' and '.join(settings)}.",
    )


@note("wrf-grid-placed-by-coordinates")
def wrf_grid_placed_by_coordinates(path: str, moved_m: float) -> Finding:
    """A WRF file that was cut from a larger one, or that holds a moving nest, keeps a header that no longer says where
    it is. The grid was placed by the latitudes and longitudes of its cells instead.
    """
    return Finding(
        f"{path}: the grid was placed by the file's latitudes and longitudes, {moved_m:,.0f} m from where its "
        "CEN_LAT and CEN_LON put it."
    )


@note("polar-grid-measured-from-pole")
def polar_grid_measured_from_pole(path: str, name: str, ycent: float, lat: float, lon: float) -> Finding:
    """A polar stereographic grid has a YCENT that is not the pole. MCIP and the I/O API measure XORIG and YORIG from
    the pole whatever YCENT is, and so does this program. Check that the centre given is where you expect it.
    """
    return Finding(
        f"{path}: polar grid '{name}' has YCENT {ycent:g}, but XORIG and YORIG are measured from the pole, as in "
        f"MCIP and the I/O API. {_centre(lat, lon)}"
    )


@warning("mercator-true-scale-at-equator")
def mercator_true_scale_at_equator(
    path: str, name: str, scale_error: float, lat: float, lon: float
) -> Finding:
    """A Mercator grid away from the equator is described as true to scale at the equator. MCIP writes that whatever
    WRF's truelat1 was, in which case the cells are too small and in the wrong place.

    What to do: if MCIP made the description, give WRF's own file (wrfinput or geo_em) as `path` in [grid].
    """
    return Finding(
        f"{path}: Mercator grid '{name}' is true to scale at the equator. MCIP writes that whatever WRF's truelat1 "
        f"was, which here would make cells up to {scale_error:.1%} too small. {_centre(lat, lon)}",
        "If MCIP made it, give WRF's own file as [grid] `path`.",
    )
