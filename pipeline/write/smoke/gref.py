"""SMOKE's gridding cross-reference (GREF): which surrogate each source takes."""

import pandas as pd

from pipeline.errors import InputError
from pipeline.write.fortran import column_texts, lines


def gridding_xref(rows: pd.DataFrame, *, by_county: bool) -> bytes:
    """A line for every SCC, and for every source of a county that differs from those lines.

    ``by_county`` gives only the counties' lines, which leave the rest of a platform's counties as they were.
    """
    sources = rows[["fips", "scc", "code"]].drop_duplicates()
    twice = sources[sources.duplicated(["fips", "scc"])]
    if len(twice):
        fips, scc, _ = twice.iloc[0]
        raise InputError(
            f"County {fips} has SCC {scc} on two surrogates, which SMOKE cannot do: that code is also given "
            "to rows keyed by facility type. Key those rows alike, or leave 'smoke' out of [output] formats."
        )
    counts = sources.value_counts(["scc", "code"]).reset_index()
    usual = counts.drop_duplicates("scc").set_index("scc")["code"].sort_index()
    if by_county:
        listed = sources
        usual = usual[:0]
    else:
        # All of such a county's sources are listed, since one line ending in 000 would capture its other SCCs.
        differing_counties = sources["fips"][sources["code"] != sources["scc"].map(usual)]
        listed = sources[sources["fips"].isin(differing_counties)]
    fips, scc, code = (column_texts(listed[column]) for column in ("fips", "scc", "code"))
    everywhere = "".join(f"000000;{scc};{code}\n" for scc, code in usual.items())
    return everywhere.encode() + lines(b"0", fips, b";", scc, b";", code)
