"""Miesse's printed tables beside the values that his equations give.

``python -m tests.miesse`` prints the comparison in docs/lane-models.md.
"""

import math
from itertools import product

from pipeline.traffic import bus

LANES, SPEEDS = (2, 3, 4), (35, 40, 45, 50)  # printed as 56, 64, 72 and 80 km/h
TABLE_1 = {  # k: speed, CO ratio, HC ratio
    1.00: (25.00, 1.048, 1.316),
    0.95: (27.25, 0.990, 1.276),
    0.90: (29.50, 0.924, 1.099),
    0.85: (31.75, 0.866, 0.992),
    0.80: (34.00, 0.810, 0.894),
    0.75: (36.25, 0.756, 0.808),
    0.70: (38.50, 0.704, 0.730),
    0.65: (40.75, 0.655, 0.660),
}
# By directional split (None is Table 2; the rest are Table 3), a row per speed: CO, then HC, by lanes.
BREAK_EVEN = {
    None: ["10 9 8 30 18 13", "8 4 2 27 15 10", "5 0 0 21 11 8", "0 0 0 15 6 4"],
    0.50: ["5 5 4 >35 >35 22", "20 4 2 >35 35 18", "4 0 0 >35 18 10", "0 0 0 34 9 5"],
    0.55: ["0 0 0 15 4 2", "0 0 0 18 4 3", "0 0 0 14 4 0", "0 0 0 9 0 0"],
    0.60: ["0 0 0 3 2 0", "0 0 0 3 0 0", "0 0 0 3 0 0", "0 0 0 2 0 0"],
}
# Table 4, by pollutant and volume/capacity: the splits above, by lanes.
# x is impossible under 50%, ? is illegible in the scan, and a dot is not in the table.
STRICT = {
    ("CO", 1.00): "22 20 14 40 40 40 0 0 0 0 0 0",
    ("CO", 0.98): "9 7 5 40 40 40 0 0 0 0 0 0",
    ("CO", 0.90): "9 0 1 40 40 40 0 0 0 0 0 0",
    ("CO", 0.80): ". . 0 . . 40 . . 0 . . 0",
    ("CO", 0.75): ". 0 . . 40 . . 0 . . 0 .",
    ("CO", 0.70): "0 . . 40 . . 0 . . 0 . .",
    ("HC", 1.00): "40 24 18 ? x x ? 10 5 6 2 0",
    ("HC", 0.98): "34 20 14 x ? x x 20 7 7 0 0",
    ("HC", 0.90): "25 16 11 x x ? ? 10 0 10 0 0",
    ("HC", 0.80): ". . 6 . . 40 . . 0 . . 0",
    ("HC", 0.75): ". 10 . . 40 . . 10 . . 0 .",
    ("HC", 0.70): "20 . . x . . 40 . . 10 . .",
}


def break_even_cells(split):
    """(speed, pollutant, lanes, printed, computed percent)."""
    for speed, row in zip(SPEEDS, BREAK_EVEN[split], strict=True):
        for (pollutant, lanes), printed in zip(product(("CO", "HC"), LANES), row.split(), strict=True):
            found = bus.break_even(pollutant, lanes=lanes, speed_mph=speed, directional_split=split)
            yield speed, pollutant, lanes, printed, 100 * found


def strict_cells(pollutant, load):
    """(split, lanes, printed, computed percent)."""
    speed = float(bus.uncongested_speed(70, load))
    for (split, lanes), printed in zip(
        product(BREAK_EVEN, LANES), STRICT[pollutant, load].split(), strict=True
    ):
        road = {"lanes": lanes, "speed_mph": speed, "directional_split": split}
        yield split, lanes, printed, 100 * bus.break_even(pollutant, strict=True, **road)


def _pair(printed, computed):
    if printed == ".":
        return ""
    if printed in ("x", ">35"):
        miss = not math.isnan(computed) if printed == "x" else computed <= 35
    else:
        miss = printed != "?" and not abs(computed - float(printed)) <= 5
    text = f"{printed} / {'x' if math.isnan(computed) else f'{computed:.1f}'}"
    return f"**{text}**" if miss else text


def _markdown(heads, rows):
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [heads, ["---"] * len(heads), *rows])


def _name(split):
    return "in-lane" if split is None else f"{100 * split:.0f}-{100 - 100 * split:.0f}"


def markdown_tables():
    first = []
    for k, (speed, co, hc) in TABLE_1.items():
        after = bus.Corridor(1 - k, lanes=3, speed_mph=40)
        pairs = f"{co:.3f} / {after.rate_ratio('CO'):.3f}", f"{hc:.3f} / {after.mass_ratio('HC'):.3f}"
        first.append([f"{k:.2f}", f"{speed:.2f} / {after.speed_mph:.2f}", *pairs])
    even = []
    for split in BREAK_EVEN:
        cells = list(break_even_cells(split))
        even += [[_name(split), mph, *(_pair(*c[3:]) for c in cells if c[0] == mph)] for mph in SPEEDS]
    heads = ["lane", "mph", *(f"{p}, {n} lanes" for p, n in product(("CO", "HC"), LANES))]
    strict = [[p, f"{load:.2f}", *(_pair(*c[2:]) for c in strict_cells(p, load))] for p, load in STRICT]
    return [
        _markdown(["k", "speed, mph", "CO rate ratio", "HC mass ratio"], first),
        _markdown(heads, even[:4]),
        _markdown(heads, even[4:]),
        _markdown(["", "v/c", *(f"{_name(s)}, {n}" for s, n in product(BREAK_EVEN, LANES))], strict),
    ]


if __name__ == "__main__":
    print(*markdown_tables(), sep="\n\n")
