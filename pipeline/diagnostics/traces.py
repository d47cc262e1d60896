"""Traces: times, speeds and positions."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some


@warning("trace-rows-incomplete")
def trace_rows_incomplete(file: str, rows: int, all_rows: int) -> Finding:
    """Rows with no time, or with no speed or position to take one from, are left out. They add no VMT and no
    emissions, and may open gaps in their trips.

    What to do: fill in the blank cells if the vehicle was running at those times.
    """
    return Finding(
        f"{file} has no time or no speed in {rows:,} of its {counted(all_rows, 'row')}. Such rows were left out.",
        "Fill them in if the vehicle was running.",
    )


@warning("missing-grades-filled")
def missing_grades_filled(file: str, rows: int) -> Finding:
    """A row with no grade takes the last grade of its trip, or the first if none came before. A trip with no grades
    at all is level. Over a long stretch, this misstates vehicle-specific power (VSP).

    What to do: fill in the grades, with 0 where the road is level.
    """
    return Finding(
        f"{file} has no grade in {counted(rows, 'row')}. The last known grade of the trip was used there.",
        "Fill in the grades, with 0 where the road is level.",
    )


@warning("missing-positions-filled")
def missing_positions_filled(file: str, rows: int) -> Finding:
    """A row with no position takes the last position of its trip, or the first if none came before. Longitude 0 and
    latitude 0 count as no GPS fix. The grams are unchanged, but in [trajectories] they may go to the wrong cell.

    What to do: fill in the positions if the stretches without them are longer than a grid cell.
    """
    return Finding(
        f"{file} has no position in {counted(rows, 'row')}. The last known position of the trip was used there.",
        "Fill in the positions if it matters which grid cell those rows are in.",
    )


@note("trace-passes-midnight")
def trace_passes_midnight(file: str) -> Finding:
    """A trace's time of day falls back by nearly 24 hours. It is read as running on into the next day."""
    return Finding(f"The clock in {file} passes midnight, so the later times were put on the next day.")


@warning("trace-times-out-of-order")
def trace_times_out_of_order(file: str, rows: int) -> Finding:
    """Time runs backwards within a trip, so its rows are sorted. That is right for shuffled rows, but it mixes the
    speeds of separate trips whose clocks each start again.

    What to do: if the file holds several trips, name each in a column `vehicle_id` or `trip_id`. Otherwise sort it by
    time.
    """
    return Finding(
        f"Time runs backwards at {counted(rows, 'row')} of {file}, so each trip's rows were sorted by time.",
        "If the file holds several trips, name each in a column vehicle_id or trip_id. Otherwise sort it by time.",
    )


@warning("trace-times-repeated")
def trace_times_repeated(file: str, rows: int) -> Finding:
    """Rows of one trip have the same time and nearly the same speed. Each such time counts once, so the VMT is too
    low if the rows belong to different vehicles.

    What to do: remove the duplicates, or name each vehicle in a column `vehicle_id`.
    """
    return Finding(
        f"In {file}, {counted(rows, 'row repeats', 'rows repeat')} the time of another. Each such time was counted "
        "once, at the mean speed.",
        "Remove the duplicates, or name each vehicle in a column vehicle_id.",
    )


@warning("trace-step-very-short")
def trace_step_very_short(file: str, step_s: float) -> Finding:
    """A trace has more than 50 samples a second, which few loggers record. Its times may be minutes or hours that
    were read as seconds, which would make the trip far too short.

    What to do: if the times are not seconds, name their column `time_ms` or `time_min`, or write them as 07:30:05.
    """
    return Finding(
        f"The usual time step in {file} is only {step_s:.3g} s.",
        "If its times are not seconds, name their column time_ms or time_min, or write them as 07:30:05.",
    )


@warning("trace-sampled-slowly")
def trace_sampled_slowly(file: str, trips: list[str], longest_step_s: int, vmt_share: float) -> Finding:
    """MOVES's operating modes need a speed for every second. Slower samples are interpolated, which keeps the miles
    but hides acceleration, so emissions are likely to be too low.

    What to do: record or export the trace at 1 Hz or faster. If its times are milliseconds, name their column
    `time_ms`.
    """
    return Finding(
        f"In {file}, {counted(len(trips), 'trip')} ({some(trips)}) with {percent(vmt_share)} of its VMT had fewer "
        f"than one sample a second. Steps of up to {longest_step_s} s were interpolated, which hides acceleration, "
        "so emissions are likely to be too low.",
        "Export a sample for every second. If the times are milliseconds, name their column time_ms.",
        share=vmt_share,
        quantity="VMT",
    )


@warning("trace-gaps")
def trace_gaps(
    file: str, gaps: int, seconds: float, missing_miles: float, counted_miles: float, is_at_rest: bool
) -> Finding:
    """Seconds are missing within a trip. They emit nothing, and no acceleration is calculated across them. The miles
    that they may hold are estimated at the lower of the speeds before and after each gap. It is only a note when the
    vehicle is at rest on both sides of every gap, as when a logger stops with the engine.

    What to do: fill in the gaps if the vehicle was running. If it was parked, the result is right, and a column
    `trip_id` can mark the separate trips.
    """
    all_miles = missing_miles + counted_miles
    share = missing_miles / all_miles if all_miles else 0.0
    of_vmt = f" ({percent(share)} of the VMT)" if share else ""
    remedy = "Fill in the gaps if the vehicle was running, or mark separate trips in a column trip_id."
    return Finding(
        f"{file} has {counted(gaps, 'gap')} of {seconds:,.0f} s in all, with no emissions and no acceleration. At the "
        f"lower of the speeds around each gap, {missing_miles:,.3g} miles{of_vmt} are missing, beside the "
        f"{counted_miles:,.4g} miles that were counted.",
        "" if is_at_rest else remedy,
        share=share,
        quantity="VMT",
        is_minor=is_at_rest,
    )


@warning("speeds-from-positions")
def speeds_from_positions(file: str) -> Finding:
    """A trace has positions but no speeds, so the speeds are calculated and then smoothed over five seconds. Any GPS
    noise that is left looks like acceleration, and overstates emissions.

    What to do: export the logger's own speeds, in a column such as `speed_mph`.
    """
    return Finding(
        f"{file} has no speeds, so they were calculated from its positions and smoothed over five seconds. Any GPS "
        "noise that is left looks like acceleration, and overstates emissions.",
        "Export the logger's own speeds if you can.",
    )


@warning("speeds-disagree-with-positions")
def speeds_disagree_with_positions(file: str, distance_ratio: float) -> Finding:
    """The distance that a trace's speeds give differs from the distance between its positions, by a factor of 1.25 or
    more. The usual cause is a wrong unit of speed, which makes both the VMT and the operating modes wrong.

    What to do: correct the unit in the column's heading, or set `unit` (`--unit`). If the positions are x and y, check
    `crs` too.
    """
    return Finding(
        f"The speeds in {file} give {distance_ratio:.2f} times the distance between its positions.",
        "Check their unit, and correct the heading or set `unit` (--unit). Reading km/h as mph gives 1.61 times the "
        "distance, and reading m/s as mph gives 0.45.",
        share=abs(distance_ratio - 1),
        quantity="VMT",
    )


@warning("trace-speeds-very-high")
def trace_speeds_very_high(file: str, limit_mph: float, highest_mph: float, vmt_share: float) -> Finding:
    """A trace has speeds over 85 mph. They may be km/h that were read as mph, which overstates the VMT by 61% and puts
    the driving in the wrong operating modes.

    What to do: if the speeds are km/h, name their column `speed_kmh`, or set `unit = "km/h"` (`--unit km/h`).
    """
    return Finding(
        f"In {file}, {percent(vmt_share)} of the VMT is driven at over {limit_mph:g} mph, and the highest speed is "
        f"{highest_mph:.0f} mph.",
        'If the speeds are km/h, name their column speed_kmh, or set unit = "km/h" (--unit km/h).',
        share=vmt_share,
        quantity="VMT",
    )


@warning("trace-speed-jumps")
def trace_speed_jumps(
    file: str, seconds: int, limit_mph: float, first_trip: str, first_time_s: float, time_share: float
) -> Finding:
    """The speed changes by more than 20 mph in one second, which no road vehicle does in normal driving. Such seconds
    count as hard acceleration or braking, and the acceleration has the highest emission rates.

    What to do: if the jumps are logger noise, smooth those speeds or leave their cells blank.
    """
    return Finding(
        f"{file} has {counted(seconds, 'jump')} in speed of over {limit_mph:g} mph within a second "
        f"({percent(time_share)} of the driving time), first in trip '{first_trip}' at {first_time_s:.12g} s. Such "
        "jumps were counted as hard acceleration or braking.",
        "If they are noise, smooth those speeds or leave them blank.",
        share=time_share,
        quantity="driving time",
    )


@warning("long-stops-counted-as-idling")
def long_stops_counted_as_idling(file: str, stops: int, limit_s: int, time_share: float) -> Finding:
    """A vehicle stands still for more than five minutes, and emits at the idle rate throughout. If it was parked with
    its engine off, its emissions are too high.

    What to do: set `parked_after_s` (`--parked-after-s`) to the longest time for which a stopped vehicle idles.
    """
    return Finding(
        f"{file} has {counted(stops, 'stop')} of over {limit_s} s. That time ({percent(time_share)} of the driving "
        "time) was counted as idling.",
        f"If the vehicle was parked with its engine off, set parked_after_s = {limit_s} (--parked-after-s {limit_s}) "
        "or less.",
        share=time_share,
        quantity="driving time",
    )


@note("parked-time-left-out")
def parked_time_left_out(file: str, stops: int, limit_s: int, seconds: int, time_share: float) -> Finding:
    """With `parked_after_s`, a stopped vehicle idles for that long and then emits nothing until it moves again."""
    return Finding(
        f"{file} has {counted(stops, 'stop')} of over {limit_s} s, from which {seconds:,} s ({percent(time_share)} of "
        "the driving time) were left out as parked.",
        share=time_share,
        quantity="driving time",
    )
