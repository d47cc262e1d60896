"""SMOKE's table of pollutants (INVTABLE), and the codes and names that it lists."""

import re
from collections.abc import Collection, Mapping

from pipeline.units import unit_of
from pipeline.write.fortran import variable_names

_EPA_CODES = {"PM25": "PM25-PRI", "PM10": "PM10-PRI"}


def pollutant_codes(quantities: Collection[str]) -> dict[str, str]:
    """Each quantity's code in the FF10 files: EPA's, its own name, or that name made readable to SMOKE."""
    safe = variable_names(quantities)
    codes = {
        name: name if re.fullmatch(r"\w[\w.-]{0,15}", name, re.ASCII) else safe[name] for name in quantities
    }
    return codes | {name: code for name, code in _EPA_CODES.items() if name in codes and code not in codes}


def pollutant_names(codes: Mapping[str, str]) -> dict[str, str]:
    """SMOKE's name for each quantity."""
    renamed = {} if "PM2_5" in codes else {"PM25": "PM2_5"}
    names = variable_names([renamed.get(quantity, quantity) for quantity in codes], length=11)
    return dict(zip(codes, names.values(), strict=True))


def invtable(codes: Mapping[str, str]) -> list[str]:
    """Fixed-width lines: SMOKE's name for a quantity, its FF10 code, whether it is activity, its unit."""
    return [
        f"{name:<16}{code:<17}    0 0 Y    1.0N N N {'Y' if code == 'VMT' else 'N'}   0 {unit_of(code)}"
        for name, code in zip(pollutant_names(codes).values(), codes.values(), strict=True)
    ]
