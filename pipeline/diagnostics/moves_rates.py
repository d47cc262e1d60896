"""Rates: MOVES exports and their fleet mix."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some

# Each MOVES column with its value, such as {"sourceTypeID": 62, "roadTypeID": 4}.
MovesIds = dict[str, float]


def ids_text(ids: MovesIds) -> str:
    """MOVES's ids in a message. An id of 0 means that the export does not use the column, and is left out.

    >>> ids_text({"sourceTypeID": 62.0, "fuelTypeID": 0, "roadTypeID": 4})
    'sourceTypeID 62, roadTypeID 4'
    """
    return ", ".join(f"{column} {value:g}" for column, value in ids.items() if value)


def vehicles_text(vehicles: list[MovesIds]) -> str:
    """The first few vehicles, each with its ids in brackets."""
    texts = (", ".join(f"{column} {value:g}" for column, value in ids.items()) for ids in vehicles)
    return some(f"({text})" for text in texts)


@note("electric-null-rates-set-to-zero")
def electric_null_rates_set_to_zero(file: str, rates: int) -> Finding:
    """MOVES writes NULL for an electric vehicle's exhaust rates. They are read as 0."""
    return Finding(
        f"In {file}, {counted(rates, 'NULL rate')} of electric vehicles' exhaust counted as 0 grams a mile."
    )


@note("moves-pollutants-left-out")
def moves_pollutants_left_out(file: str, pollutant_ids: list[int]) -> Finding:
    """MOVES's rates or inventory output have pollutantIDs that a run does not use, such as energy use and the species
    of a chemical mechanism. They are left out.
    """
    return Finding(
        f"The rows for pollutantID {some(pollutant_ids, 12)} in {file} were left out. Such ids include energy use "
        "and the species of a chemical mechanism."
    )


@note("off-link-rates-left-out")
def off_link_rates_left_out(file: str) -> Finding:
    """MOVES gives some processes, such as refuelling, a rate per mile although they do not happen on the road. They
    are left out of the links' rates.
    """
    return Finding(
        f"The rates in {file} for refuelling and other processes that do not happen on a link were left out."
    )


@warning("moves-rates-averaged")
def moves_rates_averaged(file: str, columns: list[str]) -> Finding:
    """A MOVES export has several sets of rates, for different hours, months, temperatures or places. A run uses one
    set everywhere, so they are averaged with equal weight, and not by VMT.

    What to do: choose one set with [rates] `where`, as in `where = "monthID = 7 AND hourID = 18"`, or accept the
    average.
    """
    return Finding(
        f"{file} has rates for more than one {' or '.join(columns)}. They were averaged with equal weight, and used "
        "in every hour and county.",
        f"To use one set, select a value of {' and '.join(columns)} in [rates] `where`.",
    )


@warning("moves-rates-lack-times")
def moves_rates_lack_times(file: str, pollutant_ids: list[int], columns: list[str]) -> Finding:
    """One pollutant in a MOVES export lacks months, days or hours that others have. Its average is then over different
    conditions, and the export may have been cut short.

    What to do: export the table again, or choose a time that every pollutant has with [rates] `where`.
    """
    return Finding(
        f"The rates for pollutantID {some(pollutant_ids)} in {file} lack some values of {' or '.join(columns)} that "
        "other pollutants have.",
        "Check whether the export is incomplete, or select a time that every pollutant has in [rates] `where`.",
    )


@warning("moves-rates-lack-exhaust")
def moves_rates_lack_exhaust(file: str, first: MovesIds, curves: int, all_curves: int) -> Finding:
    """A vehicle in the fleet mix has crankcase rates but no running exhaust, which is nearly all of its emissions. The
    export was probably cut short, or the process was not selected in the run spec.

    What to do: export the table again with running exhaust (processID 1).
    """
    return Finding(
        f"In {file}, {curves:,} of {counted(all_curves, 'speed curve')} had crankcase rates but no running exhaust "
        f"(processID 1). The first is {ids_text(first)}.",
        "Check whether the export is incomplete, and export it again with processID 1.",
    )


@warning("moves-rates-all-zero")
def moves_rates_all_zero(file: str, first: MovesIds, vehicles: int, all_vehicles: int) -> Finding:
    """Every rate is 0 for a vehicle that burns fuel and has a share in the fleet mix. This happens when the MOVES run
    gave it no travel on that road type, and it makes the fleet's rates too low.

    What to do: run MOVES again with VMT for that vehicle and road type, or take the vehicle out of `fleet_mix`.
    """
    return Finding(
        f"Every rate in {file} is 0 for {vehicles:,} of the fleet mix's "
        f"{counted(all_vehicles, 'pair')} of vehicle and road type. The first is {ids_text(first)}.",
        "Check that the MOVES run gave them travel, or take them out of the fleet mix.",
    )


@warning("moves-vehicles-lack-pollutants")
def moves_vehicles_lack_pollutants(
    file: str, vehicles: list[MovesIds], largest_class_share: float, is_electric_exhaust: bool
) -> Finding:
    """A vehicle in the fleet mix has rates for some of the export's pollutants and none for others. The missing rates
    count as 0, which is too low. It is only a note when nothing is missing but the exhaust of vehicles that the fleet
    mix marks as electric (fuelTypeID 9).

    What to do: export the table again with every pollutant for those vehicles.
    """
    return Finding(
        f"{file} lacks some pollutants for {vehicles_text(vehicles)}. The missing rates were counted as 0. Such "
        f"vehicles' largest share of the light or heavy VMT on a road type is {percent(largest_class_share)}.",
        "That is right for an electric vehicle's exhaust. Export any other rates that are missing.",
        is_minor=is_electric_exhaust,
    )


@note("fleet-mix-weighted-within-classes")
def fleet_mix_weighted_within_classes(file: str) -> Finding:
    """The fleet mix weights the source types within light vehicles, and within heavy vehicles. The split between the
    two classes is each link's truck share, not the mix's.
    """
    return Finding(
        f"The shares in {file} were applied within light vehicles and within heavy vehicles. The links give the "
        "truck share."
    )


@note("source-types-without-share")
def source_types_without_share(file: str, source_types: list[int]) -> Finding:
    """The MOVES export has rates for source types to which the fleet mix gives no VMT. They do not count in the rates
    of light or heavy vehicles.
    """
    return Finding(f"{file} gives no share to sourceTypeID {some(source_types, 13)}.")
