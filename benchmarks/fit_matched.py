"""Fit the factors of the `matched` method, and score them on counties and places left out of the fit.

python -m benchmarks.fit_matched SHARED [--write]     # the folder of real test data

First the odds of being urban are fitted to the counts' own urban codes. Then the other factors are fitted to the
counted travel in 4 km cells, each held towards its start. `--write` puts them in pipeline/tables/.
"""

import argparse
import tempfile
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, sparse, special

from benchmarks.counted_regions import Region, regions
from pipeline import tables
from pipeline.allocation.truth import counted_truth
from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.census.county_bins import CountyBins
from pipeline.config.allocation import AllocationConfig
from pipeline.errors import Problems
from pipeline.geometry.alongside import chopped
from pipeline.geometry.kernel import length_m
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.inputs import read_inputs
from pipeline.journal import Journal
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.county_weights import matched_pieces, weigh_county
from pipeline.surrogates.cut_county import cut_county
from pipeline.surrogates.matched.factors import LAYERS, POWERS, URBAN_TERMS, Factors, Pieces
from pipeline.surrogates.plan import matched_factors
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.read_geography import Geography

# Each surrogate's layers, and the factor that each starts from. One marked ! is chosen, and stays.
# Powers start from 0 unless listed.
_FREEWAYS = "interstate=1! unnamed=1! ramp=0.1 f1=1!"
_ROADS = "highway=1! us_route=1 classed_people=0.01!"
_UNRESTRICTED = "highway=1! us_route=1 people=1 f3=1! f4=0.6 f5=0.3 f6=0.15 f7=0.05! classed_people=0.3"
_LOCAL = "people=1! f7=1! classed_people=0.2!"
STARTS = {
    1201: f"{_FREEWAYS} freeway=0.9! f2=0.9! near=0.05!",
    1202: f"{_FREEWAYS} freeway=0.5! f2=0.3!",
    1203: f"{_ROADS} people=1 f3=1!",
    1204: f"{_ROADS} people=0.3 freeway=1! f2=1! f3=1!",
    1205: f"{_ROADS} people=1 ramp=0.2 f4=1!",
    1206: f"{_ROADS} people=0.2 f4=1!",
    1207: f"{_ROADS} people=2 f5=1! f6=0.5",
    1208: f"{_ROADS} people=0.4 f5=1! f6=0.4",
    1209: _LOCAL,
    1210: _LOCAL,
    1211: f"{_UNRESTRICTED} ramp=0.2",
    1212: _UNRESTRICTED,
    1213: f"{_UNRESTRICTED} interstate=3 freeway=2 unnamed=4! ramp=0.5 f1=3 f2=2",
    1214: f"{_FREEWAYS} freeway=0.05! near=0.15!",
    # TIGER codes some freeways as S1200. Where a county has no other in S1100, they are likeliest its US routes.
    1215: "freeway=1! unnamed=1! f2=1! us_route=0.05! highway=0.001! near=0.3! far=0! flow=0.25!",
}
CODES = list(STARTS)
OF_COUNTS = (
    1214,
    1215,
    *range(1202, 1209),
)  # the surrogates of the counts' facility types, with split_freeways
COUNTED = slice(0, 8)  # those of CODES that hold the same travel by default, which is what is scored
LOCAL_SHARE = 0.2  # of travel off freeways, assumed. It is not counted, so it follows people
HOLD, HOLD_PEOPLE = (
    6e-4,
    6e-5,
)  # what moving a power or a factor's log by 1 must gain, as a share of the travel
TOGETHER = 0.7  # the part of the score that is for all facility types together. The rest is for each apart
FOLDS = 10


@dataclass(frozen=True)
class Sample:
    """One region's pieces, a row for each piece in each cell, and its counts."""

    region: Region
    fips: np.ndarray
    pieces: list[tuple[Pieces, Ints]]  # by county, with the piece of each of its rows
    county: Ints
    cell: Ints
    amount: Floats
    travel: list[sparse.csr_array]  # for each surrogate of OF_COUNTS: county x cell
    stretches: pd.DataFrame  # of counted road: URBAN_TERMS, fips, is_urban, travel


def sample(region: Region) -> Sample:
    journal, problems = Journal(), Problems()
    changes = {"inventory": None, "allocation": AllocationConfig(split_freeways=True)}
    inputs = read_inputs(region.config.model_copy(update=changes), journal, problems)
    problems.raise_any()
    grid, counties, bins = inputs.grid, inputs.counties, CountyBins(inputs.grid, inputs.counties, journal)
    with closing(bins.spool):
        geography = Geography(region.config.surrogate_layers, inputs.plan.wanted(CODES), bins)
        tasks = [geography.task(county) for county in range(len(counties))]
    raw = RawWeights(grid, counties, list(map(weigh_county, tasks)), {}, frozenset())
    roads = counted_roads(inputs.counts, raw)
    pieces, amounts, stretches = [], [], []
    for county, task in enumerate(tasks):
        cut = cut_county(task)
        found, in_cells, around = matched_pieces(cut, task.matched)
        pieces.append((found, in_cells.owner))
        amounts.append(in_cells)
        parts = roads.parts[roads.parts["county"] == county]
        lines = Shapes.of(roads.lines["geometry"].to_numpy()[parts["line"]], LINE)
        segments, _ = chopped(lines.segments(), 250, grid)
        segments = segments[cut.county.contains(*segments.at(0.5))]
        (x, y), parts = segments.at(0.5), parts.iloc[segments.owner]
        terms = around.urban_terms(
            x, y, cut.urban.contains(x, y) if cut.urban else np.zeros(len(x), dtype=bool)
        )
        stretches.append(
            pd.DataFrame(terms, columns=URBAN_TERMS).assign(
                fips=counties.fips[county],
                is_urban=parts["area"].to_numpy() == "urban",
                travel=parts["aadt"].to_numpy() * length_m(segments, grid),
            )
        )
    truth = counted_truth(roads, counties, grid)
    code = truth.inventory["facility"].map(inputs.plan.methods["matched"]).to_numpy()
    of_county = sparse.csr_array(
        np.arange(len(counties))[:, None] == counties.index_of(truth.inventory["fips"])
    )
    _, cell, amount = map(np.concatenate, zip(*amounts, strict=True))
    assert cell.min() >= 0, "the grid must cover the counties"
    used = np.union1d(cell, truth.travel.on_grid.indices)
    travel = [(of_county * (code == c)) @ truth.travel.on_grid[:, used] for c in OF_COUNTS]
    county = np.repeat(np.arange(len(counties)), [len(a.owner) for a in amounts])
    stretches = pd.concat(stretches).groupby([*URBAN_TERMS, "fips", "is_urban"], as_index=False).sum()
    return Sample(
        region, counties.fips, pieces, county, np.searchsorted(used, cell), amount, travel, stretches
    )


def fit_urban(samples: list[Sample], left_out: np.ndarray) -> Floats:
    """A logistic regression, by travel, with the coverage and without it."""
    rows = pd.concat(s.stretches.eval(f"travel = travel * {s.region.weight} / travel.sum()") for s in samples)
    rows = rows[~rows["fips"].isin(left_out)]
    weight, is_urban = (rows["travel"] / rows["travel"].sum()).to_numpy(), rows["is_urban"].to_numpy()

    def fitted(terms: Floats) -> Floats:
        def loss(b: Floats) -> tuple[float, Floats]:
            z = terms @ b
            return weight @ (np.logaddexp(0, z) - z * is_urban) + 1e-4 * b @ b, weight * (
                special.expit(z) - is_urban
            ) @ terms + 2e-4 * b

        return optimize.minimize(loss, np.zeros(len(URBAN_TERMS)), jac=True).x

    terms = rows[list(URBAN_TERMS)].to_numpy()
    return np.column_stack([fitted(terms), fitted(terms * ~np.isin(URBAN_TERMS, ("inside", "outside_km")))])


class Trial:
    """Some of a sample's counties, ready to be weighed by any layers' factors and powers."""

    def __init__(self, s: Sample, factors: Factors, chosen: Bools) -> None:
        plain = replace(factors, layers=1.0 * (factors.layers > 0), powers=0 * factors.powers)
        keep = chosen[s.county]
        self.base = (np.vstack([plain.per_unit(p)[rows] for p, rows in s.pieces]) * s.amount[:, None])[keep]
        layer = np.concatenate([p.layer[rows] for p, rows in s.pieces])[keep]
        logs = np.vstack([p.logs[rows] for p, rows in s.pieces])[keep]
        self.terms = np.column_stack([layer[:, None] == np.arange(len(LAYERS)), logs])
        self.county, self.cell = s.county[keep], s.cell[keep]
        self.by_county, self.by_cell = (
            sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))), (count, len(at)))
            for at, count in zip((self.county, self.cell), s.travel[0].shape, strict=True)
        )
        # A county with none of a surrogate's weight borrows, much as a run does.
        major = s.amount[keep] * ~np.isin(
            layer, [LAYERS.index(name) for name in ("ramp", "people", "classed_people")]
        )
        self.borrowed = (self.by_county @ self.base == 0)[self.county]
        self.base = np.where(self.borrowed, major[:, None], self.base)

        totals = np.column_stack([t.sum(axis=1) * chosen for t in s.travel])
        truth = np.column_stack([chosen @ t for t in s.travel])
        local = _off_freeways(totals) * LOCAL_SHARE / (1 - LOCAL_SHARE)
        people = self.base[:, 8:10]
        on_people = self.by_cell @ (people * ratio(local, self.by_county @ people)[self.county])
        self.totals, self.truth = _with_sums(totals, local), _with_sums(truth, on_people)

    def spread(self, figures: Floats) -> tuple[Floats, Floats]:
        """Row x code: each one's share of its county, and its travel."""
        weights = self.base * np.exp(np.where(self.borrowed, 0, self.terms @ figures))
        shares = weights * ratio(1, self.by_county @ weights)[self.county]
        return shares, shares * self.totals[self.county]

    def loss(self, figures: Floats) -> tuple[float, Floats]:
        """The misplaced share, smoothed, and its slope by each of the ``figures``."""
        shares, travel = self.spread(figures)
        errors, in_cell = (
            self.by_cell @ travel - self.truth,
            self.truth[:, COUNTED].sum(axis=1, keepdims=True),
        )
        whole, soft = in_cell.sum(), 0.1 * (in_cell + 0.05 * in_cell.mean())
        part = self.truth.sum(axis=0) / whole
        care = np.maximum(part, 0.03) ** -0.5  # so that a small type is not given up for a large one
        care *= (1 - TOGETHER) / (care[COUNTED] @ part[COUNTED])
        together = errors[:, COUNTED].sum(axis=1, keepdims=True)
        apart_size, together_size = np.hypot(errors, soft / 2), np.hypot(together, soft)
        slope = care * errors / apart_size
        slope[:, COUNTED] += TOGETHER * together / together_size
        slope = slope[self.cell]
        gradient = self.terms.T @ (
            travel * ~self.borrowed * (slope - (self.by_county @ (shares * slope))[self.county])
        )
        return (apart_size.sum(axis=0) @ care + TOGETHER * together_size.sum()) / (2 * whole), gradient / (
            2 * whole
        )


def _off_freeways(counted: Floats) -> Floats:
    """Urban, and rural."""
    return np.column_stack([counted[:, side::2].sum(axis=1) for side in (3, 4)])


def _with_sums(counted: Floats, local: Floats) -> Floats:
    """A column for each of CODES."""
    freeways, unrestricted = counted[:, :2], _off_freeways(counted) + local
    whole = counted.sum(axis=1) + local.sum(axis=1)
    return np.column_stack([freeways.sum(axis=1), counted[:, 2:], local, unrestricted, whole, freeways])


def fit(samples: list[Sample], left_out: np.ndarray) -> Factors:
    """With the counties in ``left_out`` unseen."""
    terms = [*LAYERS, *POWERS]
    start, free = pd.DataFrame(0.0, terms, CODES), pd.DataFrame(False, terms, CODES)
    free.loc[list(POWERS), [code for code in CODES if STARTS[code] != _LOCAL]] = True
    for code, text in STARTS.items():
        for layer, _, value in (term.partition("=") for term in text.split()):
            start.loc[layer, code], free.loc[layer, code] = float(value.rstrip("!")), not value.endswith("!")
    layers, powers = np.split(start.to_numpy(), [len(LAYERS)])
    factors = replace(
        matched_factors(split_freeways=True),
        layers=layers,
        powers=powers,
        urban=fit_urban(samples, left_out).round(2),
    )
    first, free = _figures(factors), free.to_numpy()
    chosen = [(s, ~np.isin(s.fips, left_out)) for s in samples]
    trials = [(s.region.weight, Trial(s, factors, counties)) for s, counties in chosen if counties.any()]
    term = np.array(terms)[np.nonzero(free)[0]]
    step = np.where(np.isin(term, ("people", "classed_people", "ramp")), np.sqrt(HOLD / HOLD_PEOPLE), 1)

    def moved(steps: Floats) -> Floats:
        figures = first.copy()
        figures[free] += steps * step
        return figures

    def loss(steps: Floats) -> tuple[float, Floats]:
        found = [[weight * part for part in trial.loss(moved(steps))] for weight, trial in trials]
        value, gradient = map(sum, zip(*found, strict=True))
        return value + HOLD * steps @ steps, gradient[free] * step + 2 * HOLD * steps

    # More people nearby, or more trips, never mean less traffic.
    bounds = [(0 if name in POWERS and name != "people_near" else None, None) for name in term]
    options = {"maxiter": 150, "ftol": 1e-7}
    best = optimize.minimize(
        loss, np.zeros(len(term)), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    logs, powers = np.split(moved(best.x), [len(LAYERS)])
    layers = np.vectorize(lambda factor: float(f"{factor:.2g}"))(np.exp(logs) * (layers > 0))
    return replace(factors, layers=layers, powers=powers.round(2))


def _figures(factors: Factors) -> Floats:
    return np.vstack([np.log(np.where(factors.layers > 0, factors.layers, 1)), factors.powers])


def misplaced(s: Sample, fits: list[tuple[Factors, np.ndarray]]) -> float:
    """Of all the sample's counted travel, with each of some counties spread by its own factors."""
    errors = whole = 0
    for factors, counties in fits:
        trial = Trial(s, factors, np.isin(s.fips, counties))
        errors += (trial.by_cell @ trial.spread(_figures(factors))[1] - trial.truth)[:, COUNTED].sum(axis=1)
        whole += trial.truth[:, COUNTED].sum()
    return np.abs(errors).sum() / 2 / whole


def write(factors: Factors) -> None:
    """Replace the tables' figures, and keep their words."""
    for name, terms, figures in (
        ("matched_factors.csv", [*LAYERS, *POWERS], np.vstack([factors.layers, factors.powers])),
        ("matched_urban.csv", list(URBAN_TERMS), factors.urban),
    ):
        path, table = Path(tables.__file__).with_name(name), tables.load(name, index_col="term").loc[terms]
        table[table.columns.drop("meaning")] = np.where(figures == 0, np.nan, figures)
        notes = [line for line in path.read_text().splitlines(keepends=True) if line.startswith("#")]
        path.write_text("".join(notes) + table.to_csv(float_format="%g", lineterminator="\n"))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fit_matched", description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        samples = list(map(sample, regions(options.shared.absolute(), Path(scratch))))
    every = np.unique(np.concatenate([s.fips for s in samples]))
    on_all = fit(samples, every[:0])
    if options.write:
        write(on_all)
    places = {s.region.place: every[np.isin(every.astype("U2"), s.fips.astype("U2"))] for s in samples}
    folds = [every[first::FOLDS] for first in range(FOLDS)]
    fits = [
        [(on_all, every)],
        *([(fit(samples, out), out) for out in parts] for parts in (folds, places.values())),
    ]
    print("| misplaced at 4 km | fitted | its county left out | its state left out |\n|---|---|---|---|")
    for s in samples:
        print(f"| {s.region.title} |", *(f"{misplaced(s, fitted):.1%} |" for fitted in fits))


if __name__ == "__main__":
    main()
