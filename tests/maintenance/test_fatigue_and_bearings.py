import math

import numpy as np
import pytest
import rainflow

from markovrel import ModelError
from markovrel.maintenance import (
    check_bearing,
    cycles_needed,
    defect_periods,
    fatigue_life,
    spin_response,
)
from tests.support.random_inputs.life_samples import numbers, printed, row

STRESS = 20 * np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2])
CURVE = {"exponent": 4, "intercept": 12}
PERIODS = defect_periods(raceway=158, roller=32, rollers=14, rpm=300)


def test_the_counting_example():
    found = fatigue_life(STRESS, **CURVE)
    assert sorted(map(tuple, found.cycles / [20, 20, 1])) == sorted(
        [(3, -0.5, 0.5), (4, -1, 0.5), (4, 1, 1), (8, 1, 0.5), (9, 0.5, 0.5), (8, 0, 0.5),
         (6, 1, 0.5)]
    )  # fmt: skip
    assert [found.damage, found.life.value] == row("8.449e-5 11835.7")
    assert fatigue_life(STRESS, **CURVE, critical_damage=0.25).life.value == printed("2958.9")
    assert fatigue_life(STRESS, **CURVE, duration="30 min").life.value == printed("5917.9")
    assert not found.sufficient and found.life.lower == 0


def test_one_large_cycle_sets_the_sufficient_length():
    amplitudes = np.ones(1000)
    amplitudes[99] = 2
    found = fatigue_life(amplitudes, **CURVE, counted=True)
    assert (found.sufficient_length, found.sufficient) == (220, True)
    lives = [n * fatigue_life(amplitudes[:n], **CURVE, counted=True).life.value
             for n in (99, 100, 219, 220, 1000)]  # fmt: skip
    assert [life / lives[-1] for life in lives[:-1]] == row("1.015 0.88261 0.94994 0.95021")
    late = fatigue_life(amplitudes[::-1] ** 2, **CURVE, counted=True)
    assert not late.sufficient and "not shown sufficient" in late.warnings[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_sufficient_length_against_counting_every_prefix(seed):
    # Whole numbers give flats and equal ranges, and the walk gives points that are no turns.
    generator = np.random.default_rng(seed)
    record = np.convolve(generator.integers(-3, 4, 200), np.ones(1 + seed), "valid")
    record[0] = record[1] + 1
    lengths = np.array([place + 1 for place, _ in rainflow.reversals(record)][2:])
    damage = np.array([
        sum(count * (size / 2) ** 4 for size, count in rainflow.count_cycles(record[:n]))
        for n in lengths
    ])  # fmt: skip
    lives = (lengths - 1) / damage
    outside = np.flatnonzero(np.abs(lives / lives[-1] - 1) > 0.2)
    found = fatigue_life(record, **CURVE, tolerance=0.2)
    assert found.damage == pytest.approx(damage[-1] / 1e12, rel=1e-12, abs=0)
    assert found.sufficient_length == lengths[outside[-1] + 1]


def test_a_sine_is_narrow_band_and_a_tensile_mean_shortens_life():
    wave = 100 * np.cos(np.linspace(0, 400 * np.pi, 4001))
    plain = fatigue_life(wave, **CURVE)
    assert plain.damage == pytest.approx(200 * 100**4 / 1e12)
    assert plain.irregularity == pytest.approx(1, abs=0.01) and plain.sufficient
    pulled = fatigue_life(wave + 200, **CURVE, ultimate_strength=400)
    assert pulled.damage == pytest.approx(16 * plain.damage)
    assert fatigue_life(wave - 200, **CURVE, ultimate_strength=400).damage == pytest.approx(
        plain.damage
    )


def test_cycles_needed():
    # The exact figures are not whole; the next whole number up is returned.
    needed = [cycles_needed(m) for m in (3, 4, 5, 7)]
    assert needed == [3681, 7683, 15_159, 55_704]


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        ([], {}, "no load cycle"),
        ([5], {}, "no load cycle"),
        ([5, 5, 5], {}, "no load cycle"),
        ([1, math.nan, 3], {}, "entry 2"),
        ([1, -2], {"counted": True}, "0 or more"),
        (STRESS, {"intercept": 1e12}, "logarithm"),
        (STRESS, {"ultimate_strength": 90}, "breaks at once"),
    ],
)
def test_bad_records(record, options, message):
    with pytest.raises(ModelError, match=message):
        fatigue_life(record, **CURVE | options)


def test_two_points_are_half_a_cycle():
    found = fatigue_life([-100, 100], **CURVE)
    assert found.damage == pytest.approx(0.5e-4) and found.cycles.tolist() == [[200, 0, 0.5]]


def test_defect_periods():
    assert [1000 * period for period in PERIODS.values()] == row("34.668 24.453 34.358")
    assert [1 / period for period in PERIODS.values()] == row("28.845 40.895 29.105")
    with pytest.raises(ModelError, match="same unit"):
        defect_periods(raceway=0.158, roller=32, rollers=14, rpm=300)


@pytest.mark.parametrize(
    ("peaks", "energy", "amplitude", "failed"),
    [
        ([], 0, 0, ()),
        ([4.9] * 9 + [1.1] * 30, 10, 1, ()),
        ([3.0] * 10, 10, 8 / 3, ()),
        ([3.1] * 10, 10, 3, ("amplitude",)),
        ([0.5] * 10, 40, 1 / 3, ("energy",)),
        ([9] * 10, 90, 5, ("amplitude", "energy")),
    ],
)
def test_the_verdict(peaks, energy, amplitude, failed):
    check = check_bearing(peaks, energy=energy, energy_limit=40)
    assert (check.amplitude, check.failed_tests) == (pytest.approx(amplitude), failed)
    assert check.rejected == bool(failed)


@pytest.mark.parametrize(
    ("spacing", "parts"),
    [(0.0346, ("roller", "outer ring")), (0.0245, ("inner ring",)), (0.05, ())],
)
def test_the_spacing_names_every_matching_part_and_rejects_none(spacing, parts):
    check = check_bearing([1] * 20, energy=1, energy_limit=40, spacing=spacing, periods=PERIODS)
    assert (check.likely_parts, check.rejected) == (parts, False)


@pytest.mark.parametrize(
    ("amplitudes", "energies", "lowest", "slope"),
    [
        ("5 5 5 4.6 2.6 2.3 1.3", "135 107 89 58 31 25 14", 260, "4.943"),
        ("5 5 5 4.6 4.3 3.0 2.3", "76 68 60 36 30 26 18", 220, "3.173"),
        ("5 5 5 5 3.3 2.6 2.0", "178 152 131 79 37 28 20", 240, "5.138"),
    ],
)
def test_the_published_runs(amplitudes, energies, lowest, slope):
    runs = np.column_stack([range(320, 180, -20), numbers(amplitudes), numbers(energies)])
    response = spin_response(runs)
    assert (response.lowest_speed, response.energy_exponent) == (lowest, printed(slope))
