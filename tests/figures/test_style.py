import html

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rfq_core.figures.curves import SAMPLE_LINES, many_curves, thin_keeping_peaks
from rfq_core.figures.panels import Panel, panels_figure, peak_cut
from rfq_core.figures.stacking import stacked
from rfq_core.figures.style import plain


@settings(max_examples=100, derandomize=True)
@given(st.text("<>&$%{}b/;#36 "))
def test_escaped_text_has_no_markup_and_reads_back(text):
    assert not set(plain(text)) & set("<>$%")
    assert html.unescape(plain(text)) == text


@settings(max_examples=50, derandomize=True)
@given(st.integers(1, 5000), st.integers(0, 999))
def test_thinning_keeps_the_ends_and_the_extremes(length, seed):
    values = np.random.default_rng(seed).normal(size=length)
    kept = thin_keeping_peaks(values, 100)
    assert len(kept) <= 100
    assert {0, length - 1, values.argmin(), values.argmax()} <= set(kept) <= set(range(length))


def test_thousands_of_subjects_become_bands_and_a_named_sample():
    table = pd.DataFrame(np.arange(2001.0)[:, None] * np.ones(3)).rename(index="s{}".format)
    outer, inner, lines = many_curves(table)
    assert (set(outer.y), set(inner.y)) == ({100, 1900}, {500, 1500})
    assert len(set(lines.hovertext)) == SAMPLE_LINES
    assert set(lines.y[lines.hovertext == "s2000"][:-1]) == {2000}


def test_each_subject_has_a_line_of_its_own_that_breaks_at_gaps_unless_it_is_sparse():
    nan = np.nan
    table = pd.DataFrame([[1, 2, nan, 4, 5], [nan, 7, nan, nan, 8], [nan] * 5], ["<a>", "b", "c"])
    (lines,) = many_curves(table)
    assert_array_equal(lines.y, [1, 2, nan, 4, 5, nan, 7, 8, nan, nan])
    assert_array_equal(lines.x[6:8], [1, 4])
    assert list(lines.hovertext[:7]) == ["&lt;a&gt;"] * 6 + ["b"]


def test_panels_share_a_scale_about_zero_and_fade_where_the_band_holds_zero():
    values = np.array([[[1.0, 2, 3], [-4, 0.5, 6]], [[0, 0, 0], [0, 0, 9]]])
    estimate = Panel(values, band=(values - 1.5, values + 1.5), fade=True)
    rows, columns = pd.Index([0, 1], name="s"), pd.Index([0, 1, 2], name="t")
    figure = panels_figure([estimate, Panel(2 * values)], rows, columns, "β", stops=["a", "b"])
    assert {(trace.zmin, trace.zmax) for trace in figure.data} == {(-18, 18)}
    faded, other = figure.frames[0].data
    assert_array_equal(faded.customdata[..., 0], values[0].T)
    strength = faded.z / values[0].T
    assert_allclose(strength[np.abs(values[0].T) < 1.5], 0.3, rtol=1e-6)
    assert_allclose(strength[np.abs(values[0].T) >= 3], 1)
    assert_array_equal(other.z, 2 * values[0].T)


@pytest.mark.parametrize("grid", [np.arange(1.0, 366), np.geomspace(1, 50, 12)], ids=len)
def test_a_3d_surface_has_equal_steps_and_its_own_heights(grid):
    rows, columns = pd.Index(grid, name="s"), pd.Index(grid[:-3], name="t")
    plane = 2 * grid[:, None] - grid[:-3]
    (surface,) = panels_figure([Panel(plane[None], three_d=True)], rows, columns, "β").data
    assert_allclose(surface.x, np.linspace(grid[0], grid[-1], 60))
    assert_allclose(surface.y, np.linspace(grid[0], grid[-4], 60))
    assert_allclose(surface.z, 2 * surface.x - surface.y[:, None], atol=1e-4)


def test_a_narrow_peak_does_not_take_the_whole_scale():
    values = np.ones((1, 30, 30))
    assert peak_cut([Panel(values), Panel(0 * values)]) is None
    values[0, 0, 0] = 50
    grid = pd.RangeIndex(30)
    assert panels_figure([Panel(values)], grid, grid, "β").data[0].zmax == 1


def test_stacked_panels_have_the_whole_width_and_keep_their_titles():
    grid = pd.Index([0.0, 1.0], name="t")
    panels = [Panel(np.ones((1, 2, 2)), name, name == "b") for name in "abc"]
    wide = panels_figure(panels, grid, grid, "z")
    layout = stacked(wide).layout
    heights = [layout.yaxis.domain, layout.scene.domain.y, layout.yaxis2.domain]
    assert {layout.xaxis.domain, layout.scene.domain.x, layout.xaxis2.domain} == {(0, 1)}
    assert heights[0][0] > heights[1][1] > heights[1][0] > heights[2][1]
    assert [note.y for note in layout.annotations] == [top for _, top in heights]
    assert wide.layout.xaxis.domain[1] < 0.5
