"""Peaks and crossings of functions whose answers are known in closed form."""

import numpy as np
from pytest import approx

from aiispec.analysis.panels import Panels

PANELS = Panels(np.array([0.0, 0.5, 1.0, 2.0, 3.0]), -np.cos(np.linspace(0, np.pi, 11)))
TIME = PANELS.points


def test_a_peak_is_found_between_samples_and_on_either_side_of_an_edge():
    centres = np.array([0.003, 0.7, 0.999, 1.0, 1.001, 2.6])
    heights, places = PANELS.peaks(2 * np.cos(TIME - centres[:, None]))
    assert heights == approx(2, rel=1e-10)
    assert places == approx(centres, abs=1e-7)


def test_a_function_with_no_peak_inside_gives_its_own_sample():
    heights, places = PANELS.peaks(np.array([np.sqrt(TIME + 1), np.exp(-TIME), 0 * TIME]))
    assert heights.tolist() == [2, 1, 0]
    assert places.tolist() == [3, 0, 0]


def test_a_level_that_grazes_the_peak_is_crossed_twice_between_two_samples():
    halves = np.array([1e-3, 0.02, 0.5])
    values = np.tile(np.cos(TIME - 1.42), (3, 1))
    assert (values[:2].max(axis=1) < np.cos(halves[:2])).all()
    assert PANELS.extent_above(values, np.cos(halves)) == approx(2 * halves, rel=1e-5)


def test_the_extent_counts_every_stretch_and_both_ends():
    values = np.array([np.cos(3 * TIME), TIME, TIME, TIME])
    found = PANELS.extent_above(values, np.array([0.0, 1.25, -1.0, 4.0]))
    assert found == approx([np.pi / 2, 1.75, 3, 0], rel=1e-6)


def test_values_between_samples():
    places = np.linspace(0, 3, 31)
    assert PANELS.at(np.sin(TIME)[None], places)[0] == approx(np.sin(places), abs=1e-10)
