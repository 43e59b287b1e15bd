import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import srmlib as srm
from srmlib import plots

pytestmark = pytest.mark.filterwarnings("error")


def plot(curves, trials=50, **options):
    """Draw a sweep whose trial gives `curves(u)` for a uniform u, and return its axes."""
    data = srm.sweep(lambda rng: rng.random(), curves, [1, 2, 3], trials=trials, workers=1)
    figure = plots.curves(data, "x", **options)
    figure.savefig(io.BytesIO())
    plt.close(figure)
    return data, figure.axes[0]


def band(ax, x):
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("log", [False, True])
def test_a_probability_gets_the_exact_interval_even_with_no_events(log):
    data, ax = plot(lambda u: {"outage": [u < 2, u < 0.2, u < 0]}, log=log)
    for x, events in zip(data.x, data.rates["outage"].sum(0)):
        assert band(ax, x) == pytest.approx(stats.binomtest(int(events), 50).proportion_ci())
    assert ax.get_yscale() == ("log" if log else "linear")
    assert ax.get_ylim()[0] < band(ax, 3)[1]


@pytest.mark.parametrize("log", [False, True])
def test_tiny_numbers_fill_the_axes_and_a_missing_point_leaves_a_gap(log):
    _, ax = plot(lambda u: {"power": [1e-15 * (1 + u), np.ma.masked, 4e-15]}, log=log)
    assert 4e-15 < ax.get_ylim()[1] < 1e-14
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == [False, True, False]


def looks(names):
    _, ax = plot(lambda u: dict.fromkeys(names, (1, 2, 3)), trials=2)
    return [(line.get_color(), line.get_marker(), line.get_linestyle()) for line in ax.lines]


def test_each_curve_has_its_own_style_and_a_design_keeps_its():
    colours, markers, _ = zip(*looks([f"mine {i}" for i in range(7)]))
    assert len(set(colours)) == len(set(markers)) == 7
    assert len(set(looks([f"AN-aided, radius {i}" for i in range(6)]))) == 6
    assert looks(["no AN, robust", "nonrobust"])[1] == looks(["nonrobust", "a"])[0]
    assert plots.style("mine") == plots.style("mine") != plots.style("yours")


def test_an_angle_from_the_arrays_axis_gets_a_warning_and_a_marker():
    design = srm.isotropic_an(srm.Scenario(srm.steering(4, 126), [srm.steering(4, 30)], 10))
    with pytest.warns(UserWarning, match="Bob is at 126°.*from broadside"):
        figure = plots.patterns({"a": design}, 126, [30])
    signal, _, bob, _ = figure.axes[0].lines
    peak = signal.get_xdata()[signal.get_ydata().argmax()]
    assert bob.get_xdata()[0] == pytest.approx(peak)


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(ValueError, match="negative mean"):
        plot(lambda u: {"a": [-1, 1, 1]}, log=True)
    with pytest.raises(ValueError, match=r"some of the curves \['a'\]"):
        plot(lambda u: {"a": [1, 1, 1]}, only=["b"])
