"""Rates: tables by speed or by operating mode."""

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import counted, label_of, labels_of
from pipeline.errors import percent, some


@warning("rates-implausible")
def rates_implausible(file: str, highest: dict[str, float]) -> Finding:
    """A pollutant's highest rate is far outside what any fleet emits in grams a mile. The table is probably in another
    unit: rates in kilograms make the links' emissions 1,000 times too small.

    What to do: convert the rates to grams a mile. MOVES's units follow its run spec, so choose grams and miles there.
    """
    listed = some(f"{label_of(pollutant)} reaches {rate:,.3g}" for pollutant, rate in highest.items())
    return Finding(
        f"The rates in {file} are implausible as grams a mile: {listed}. Rates in kilograms would make the links' "
        "emissions 1,000 times too small.",
        "Convert them to grams a mile. In MOVES, choose grams and miles in the run spec.",
    )


@warning("rates-without-vehicle-class")
def rates_without_vehicle_class(file: str) -> Finding:
    """A table of rates by speed has no column `vehicle_class`. Its rates serve light and heavy vehicles alike, so a
    link's truck share does not change its emission rate. A truck emits many times a car's NOx and PM2.5, so truck
    routes get too little, and a truck lane's effect is wrong.

    What to do: add a column `vehicle_class`, with rows for `light` and for `heavy`. If the rates are an average for the
    links' own fleet, and no scenario treats trucks apart, accept this warning.
    """
    return Finding(
        f"{file} has no column `vehicle_class`, so trucks emit at the same rates as cars on every link.",
        "Add that column, with rows for light and for heavy.",
    )


@warning("rate-columns-not-read")
def rate_columns_not_read(file: str, columns: list[str]) -> Finding:
    """A table of rates by speed has columns that are not named for a known pollutant. They are ignored, so any
    pollutant that they hold is missing from the links.

    What to do: name each column of rates for its pollutant, such as `NOX`. For a pollutant of any other name, give one
    rate a row, in the columns `quantity` and `grams_per_mile`.
    """
    return Finding(
        f"In {file}, {counted(len(columns), 'column was', 'columns were')} not read as rates: {some(columns)}.",
        "Name each column of rates for its pollutant, such as NOX, or use the columns quantity and grams_per_mile.",
    )


@warning("bus-rates-from-heavy-vehicles")
def bus_rates_from_heavy_vehicles(file: str, pollutant: str) -> Finding:
    """The rates include buses, but not for every pollutant and road type. Where they are missing, the buses of a bus
    lane emit as heavy vehicles.

    What to do: add bus rates for that pollutant on every road type.
    """
    return Finding(
        f"{file} lacks {label_of(pollutant)} rates for buses on some or all road types, so heavy vehicles' rates were "
        "used there.",
        "Add the missing bus rates.",
    )


@warning("rate-curves-stop-short")
def rate_curves_stop_short(
    file: str, pollutants: list[str], lowest_mph: float, highest_mph: float
) -> Finding:
    """Some curves in a table of rates cover a narrower range of speeds than the table does. Beyond its last speed a
    curve is held flat, which usually understates emissions in congestion.

    What to do: give every pollutant, vehicle class and road type a rate at the table's lowest and highest speeds.
    """
    return Finding(
        f"Some rates for {some(map(label_of, pollutants))} in {file} do not cover its whole range of "
        f"{lowest_mph:g}-{highest_mph:g} mph. They were held flat beyond their own speeds.",
        f"Add their rates at {lowest_mph:g} and {highest_mph:g} mph.",
    )


@warning("rate-part-exceeds-whole")
def rate_part_exceeds_whole(
    file: str, part: str, whole: str, fraction_of_rates: float, excess_g_per_mile: float
) -> Finding:
    """PM2.5 is part of PM10, and CO2 is part of CO2e, but the table gives the part a higher rate than the whole. The
    whole is raised to match the part.

    What to do: check whether the two columns are swapped, or come from different model runs.
    """
    part, whole = label_of(part), label_of(whole)
    return Finding(
        f"{part} is part of {whole}, but {percent(fraction_of_rates)} of its rates in {file} are higher, by up to "
        f"{excess_g_per_mile:.3g} g a mile. {whole} was raised to {part} there.",
        "Check whether the two are swapped.",
    )


@warning("traces-scaled-to-run-rates")
def traces_scaled_to_run_rates(table: str) -> Finding:
    """The run's [rates] describe a different fleet from the modal model's. So that the run has one fleet, a trace
    emits at the run's rate for its mean speed, times the modal model's ratio of that trace to typical driving at the
    same speed. Its grams therefore differ from those of the `modal` command.

    What to do: for the modal model's own grams, make `built_in = "2020"` the only line of [rates]. If you chose the
    run's rates on purpose, accept this warning.
    """
    return Finding(
        f"The run's rates are not the modal model's. To keep one fleet, a trace in {table} emits at the run's rate "
        "for its mean speed, times the modal model's ratio of that trace to typical driving.",
        'For the modal model\'s own grams, make built_in = "2020" the only line of [rates].',
    )


@warning("modal-rates-lack-pollutants")
def modal_rates_lack_pollutants(table: str, pollutants: list[str]) -> Finding:
    """The run's [rates] have a pollutant that the rates by operating mode lack. It is calculated from the trace's mean
    speed alone, so it does not respond to acceleration or idling.

    What to do: give `rates` and `physics` tables that include the pollutant, or accept this warning.
    """
    return Finding(
        f"The rates by operating mode for {table} lack {labels_of(pollutants)}, so the run's rates at "
        "the trace's mean speed were used.",
        f"For second-by-second results, give {table} `rates` and `physics` tables that cover every pollutant.",
    )


@warning("modal-pollutant-substituted")
def modal_pollutant_substituted(table: str, pollutant: str, substitute: str) -> Finding:
    """Your rates by operating mode lack a pollutant of the run, but have a close relative, such as VOC for HC. Its
    grams are used without any conversion.

    What to do: add the run's own pollutant to the table that `rates` names.
    """
    return Finding(
        f"The rates by operating mode for {table} lack {label_of(pollutant)}, so their grams of "
        f"{label_of(substitute)} were counted as {label_of(pollutant)}.",
        f"Add {pollutant} to the file in {table} rates.",
    )


@warning("modal-pollutants-left-out")
def modal_pollutants_left_out(table: str, pollutants: list[str]) -> Finding:
    """Your rates by operating mode have a pollutant that the run's [rates] lack. A run grids only the pollutants of
    its [rates], so this one is left out.

    What to do: set [rates] `path`, in place of `built_in`, to a table of rates by speed that includes the pollutant.
    """
    return Finding(
        f"The run's [rates] lack {labels_of(pollutants)}, so those rates by operating mode in {table} "
        "were left out.",
        f"Set [rates] `path`, in place of any built_in, to a table of rates by speed with {', '.join(pollutants)}.",
    )
