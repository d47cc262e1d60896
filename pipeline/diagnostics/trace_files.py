"""Traces: columns and vehicle types."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some


@warning("several-speed-columns")
def several_speed_columns(file: str, used: str, others: list[str]) -> Finding:
    """A trace has more than one column of speeds, such as one from the engine and one from GPS. Only one is read, and
    the others may give different accelerations.

    What to do: if another column is the better one, remove the column that was read.
    """
    return Finding(
        f"The speeds in {file} were read from the column '{used}', not from {some(others)}.",
        f"To use another column, remove '{used}'.",
    )


@warning("trace-without-times")
def trace_without_times(file: str) -> Finding:
    """A trace has no column of times, so its rows are taken to be one second apart. If they are not, its miles,
    accelerations and emissions are all wrong.

    What to do: add a column named `second`, `time_ms` or `timestamp`.
    """
    return Finding(
        f"{file} has no column of times, so the rows of each trip were taken to be one second apart.",
        "Add a column named second, time_ms or timestamp.",
    )


@warning("pedestrians-counted-as-vehicles")
def pedestrians_counted_as_vehicles(file: str) -> Finding:
    """SUMO's floating car data in CSV lists pedestrians among the vehicles, and only the lane or the type tells them
    apart. This file has neither, so any pedestrians in it emit as slow vehicles.

    What to do: export the file again with lanes or types. If the simulation has no pedestrians, the result is right.
    """
    return Finding(
        f"{file} has no lanes or vehicle types, so any pedestrians in it were counted as vehicles.",
        "Export it from SUMO again with the attribute lane or type.",
    )


@warning("trip-changes-vehicle-type")
def trip_changes_vehicle_type(file: str, trips: list[str]) -> Finding:
    """The rows of one trip name more than one vehicle type, and the whole trip takes the first. This usually means
    that several vehicles share a name.

    What to do: give each vehicle a name of its own in a column `vehicle_id`.
    """
    return Finding(
        f"The vehicle type changes during {counted(len(trips), 'trip')} in {file} ({some(trips)}). The first type "
        "was used for the whole trip.",
        "If a trip holds several vehicles, name each in a column vehicle_id.",
    )


@warning("grade-may-be-fraction")
def grade_may_be_fraction(file: str, column: str, steepest: float) -> Finding:
    """A column of grades names no unit and is read as percent, but its values are so small that they may be fractions.
    If they are, the hills are 100 times too gentle, and uphill emissions are too low.

    What to do: name the column `grade_fraction` if 0.04 means 4%, or `grade_pct` if the values are percent.
    """
    return Finding(
        f"The column '{column}' in {file} was read as percent, but its steepest grade is only {steepest:.2g}.",
        f"If that means {100 * steepest:.2g}%, name the column grade_fraction. Otherwise name it grade_pct.",
    )


@warning("grade-column-not-read")
def grade_column_not_read(file: str, columns: list[str]) -> Finding:
    """A column seems to hold grades, but its heading does not say in which unit. The road is taken to be level, so
    vehicle-specific power (VSP) is too low uphill and too high downhill.

    What to do: name the column `grade_pct`, `grade_fraction` or `grade_deg`.
    """
    return Finding(
        f"The road in {file} was taken to be level, because the unit of {some(columns)} is not known.",
        "Name the column grade_pct, grade_fraction or grade_deg.",
    )


@warning("trace-speed-unit-overridden")
def trace_speed_unit_overridden(file: str, marked: str, used: str) -> Finding:
    """The `unit` setting differs from the unit that the file states for its speeds. The setting wins, which scales
    every speed, acceleration and mile.

    What to do: remove `unit` (`--unit`) unless the file is wrong. If it is wrong, correct its heading.
    """
    return Finding(
        f"The speeds in {file} are marked {marked}, but were read as {used}, as `unit` asks.",
        f"If they are {marked}, remove `unit` (--unit).",
    )


@warning("trace-vehicle-assumed")
def trace_vehicle_assumed(file: str, vehicle: str) -> Finding:
    """A trace does not say which vehicle drove it, so it takes the first vehicle that has rates. With the built-in
    rates that is a car, which emits far less NOx than a truck or a bus.

    What to do: set `vehicle` (`--vehicle`), or add a column `type` to the file.
    """
    return Finding(
        f"{file} does not say which vehicle drove it, so all of it was modelled as {vehicle}.",
        f'Set `vehicle` (--vehicle), as in vehicle = "{vehicle}", or add a column named type.',
        share=1.0,
        quantity="VMT",
    )


@warning("vehicle-types-overridden")
def vehicle_types_overridden(file: str, types: list[str], vehicle: str, vmt_share: float) -> Finding:
    """The `vehicle` setting applies to every trip, even those for which the file names another known type. Buses and
    trucks may therefore emit as cars, or the reverse.

    What to do: remove `vehicle` to use the file's types, or list the exceptions in `types` (`--type NAME=VEHICLE`).
    """
    return Finding(
        f"The trips of type {some(types)} in {file} ({percent(vmt_share)} of its VMT) were modelled as {vehicle}, as "
        "`vehicle` asks.",
        "To use the file's own types, remove `vehicle` (--vehicle), or list them in `types` (--type NAME=VEHICLE).",
        share=vmt_share,
        quantity="VMT",
    )


@warning("vehicle-types-without-rates")
def vehicle_types_without_rates(file: str, types: list[str], vehicle: str, vmt_share: float) -> Finding:
    """Your rates by operating mode are for one vehicle, and the trace names other types. They all take that vehicle's
    rates.

    What to do: add rates and physics for the other types, or leave them out with `types = { NAME = "ignore" }`
    (`--type NAME=ignore`).
    """
    return Finding(
        f"The trips of type {some(types)} in {file} ({percent(vmt_share)} of its VMT) were modelled as {vehicle}, the "
        "only vehicle that has rates.",
        f'Add their rates, or leave them out with types = {{ "{types[0]}" = "ignore" }} (--type NAME=ignore).',
        share=vmt_share,
        quantity="VMT",
    )


@note("trip-types-left-out")
def trip_types_left_out(file: str, types: list[str]) -> Finding:
    """Bicycles, trams, pedestrians and any type that `types` sets to "ignore" are not modelled. Their trips add no
    VMT and no emissions.
    """
    return Finding(f"The trips of type {some(types)} in {file} were left out.")
