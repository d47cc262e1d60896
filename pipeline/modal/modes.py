"""Vehicle-specific power (VSP) and MOVES's operating modes, from speed and grade. docs/modal.md has the rules.

For buses and heavy trucks the same formula gives scaled tractive power (STP), which this module also calls VSP.
"""

from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints

MODES = np.array([0, 1, 11, 12, 13, 14, 15, 16, 21, 22, 23, 24, 25, 27, 28, 29, 30, 33, 35, 37, 38, 39, 40])
BRAKING, IDLE = 0, 1  # both as modes and as positions in MODES
STARTS_TRIP, AFTER_GAP, FOLLOWS = range(3)  # how a second relates to the one before it
MPS_PER_MPH = 0.44704
IDLE_BELOW_MPH = 1
_GRAVITY_M_PER_S2 = 9.81
_BRAKING_MPH_PER_S = -2
_SLOWING_MPH_PER_S = -1  # three seconds in a row below this are braking too
_VSP_BIN_KW_PER_T = 3
# Positions in MODES. A row for each speed class: under 25 mph, under 50, and 50 or more. A column for each VSP bin:
# under 0, then in steps of 3 kW/t up to 30 and over.
_RUNNING_MODES = np.searchsorted(
    MODES,
    [
        [11, 12, 13, 14, 15, 16, 16, 16, 16, 16, 16, 16],
        [21, 22, 23, 24, 25, 27, 27, 28, 28, 29, 29, 30],
        [33, 33, 33, 35, 35, 37, 37, 38, 38, 39, 39, 40],
    ],
).astype(np.int8)
_VSP_BINS = _RUNNING_MODES.shape[1]


class Physics(NamedTuple):
    """MOVES's road-load terms and masses: numbers, or arrays with a value for each second."""

    a: Any  # rolling, in kW per m/s
    b: Any  # rotating, in kW per (m/s)^2
    c: Any  # drag, in kW per (m/s)^3
    mass_t: Any
    scale_t: Any  # MOVES's fixed mass factor


def vsp_kw_per_t(speed_mph: Any, acceleration_mph_per_s: Any, physics: Physics) -> Floats:
    """Vehicle-specific power, in kilowatts a tonne of ``scale_t``. The acceleration includes the grade's.

    >>> round(float(vsp_kw_per_t(60, 0, Physics(0.156461, 0.00200193, 0.000492646, 1.4788, 1.4788))), 4)
    10.2405
    """
    speed_mps = MPS_PER_MPH * speed_mph
    road_load_kn = physics.a + speed_mps * (physics.b + speed_mps * physics.c)
    inertia_kn = (physics.mass_t * MPS_PER_MPH) * acceleration_mph_per_s
    return speed_mps * (road_load_kn + inertia_kn) / physics.scale_t


def grade_mph_per_s(grade_pct: Any) -> Floats:
    """The acceleration on a level road that takes as much force as climbing this grade."""
    return _GRAVITY_M_PER_S2 / MPS_PER_MPH * np.sin(np.arctan(grade_pct / 100))


def operating_modes(speed_mph: Floats, step: Ints, physics: Physics, grade_pct: Floats | None = None) -> Ints:
    """Each second's position in MODES, for trips laid end to end. ``step`` is ``Trace.steps()``."""
    follows = step == FOLLOWS
    follows[:1] = False
    acceleration = _acceleration_mph_per_s(speed_mph, step, follows)
    if grade_pct is not None:
        acceleration += grade_mph_per_s(grade_pct)
    modes = _running_modes(speed_mph, vsp_kw_per_t(speed_mph, acceleration, physics))
    modes[_is_braking(acceleration, follows)] = BRAKING
    modes[speed_mph < IDLE_BELOW_MPH] = IDLE
    return modes


def _acceleration_mph_per_s(speed_mph: Floats, step: Ints, follows: Bools) -> Floats:
    """The change since the second before. It is 0 after a gap, and a trip's first second takes that of its second."""
    acceleration = np.diff(speed_mph, prepend=0)
    acceleration[~follows] = 0
    trip_starts = np.flatnonzero((step[:-1] == STARTS_TRIP) & follows[1:])
    acceleration[trip_starts] = acceleration[trip_starts + 1]
    return acceleration


def _running_modes(speed_mph: Floats, vsp: Floats) -> Ints:
    """The mode by speed class and VSP bin, before braking and idling."""
    vsp_bin = np.clip(vsp / _VSP_BIN_KW_PER_T + 1, 0, _VSP_BINS - 1).astype(np.int8)
    # The class is the number of thresholds reached. Counting them takes a fraction of np.digitize's time.
    speed_class = np.add(speed_mph >= 25, speed_mph >= 50, dtype=np.int8)
    return _RUNNING_MODES.take(speed_class * _VSP_BINS + vsp_bin)


def _is_braking(acceleration_mph_per_s: Floats, follows: Bools) -> Bools:
    """A second of hard deceleration, or the third or a later one of unbroken gentler deceleration."""
    is_braking = acceleration_mph_per_s <= _BRAKING_MPH_PER_S
    is_slowing = acceleration_mph_per_s < _SLOWING_MPH_PER_S
    slowed_for_three_seconds = is_slowing[2:] & is_slowing[1:-1] & is_slowing[:-2]
    is_unbroken = follows[2:] & follows[1:-1]
    is_braking[2:] |= slowed_for_three_seconds & is_unbroken
    return is_braking


def shares_at(speed_mph: Floats, schedule_mph: Floats, shares: Floats) -> Floats:
    """Speed x mode: the shares of time at each average speed, between the two drive schedules that bracket it.

    >>> shares_at(np.array([5.0, 15]), np.array([10.0, 30]), np.eye(2)).tolist()
    [[1.0, 0.0], [0.75, 0.25]]
    """
    order = np.argsort(schedule_mph)
    return np.column_stack([np.interp(speed_mph, schedule_mph[order], share) for share in shares[order].T])
