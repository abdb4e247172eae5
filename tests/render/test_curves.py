import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_array_equal

from videoscan.errors import UsageError
from videoscan.fastmuod import detect
from videoscan.render.curves import plot_curves
from videoscan.render.theme import TYPE_COLOURS

T = np.linspace(0, 6, 30)
CURVES = np.stack([np.sin(T), np.cos(T)], axis=1) + np.random.default_rng(0).normal(
    0, 0.1, (20, 30, 2)
)
CURVES[3] += 5
FOUND = detect(CURVES)


def test_each_panel_shows_one_types_outliers_in_one_dimension(tmp_path):
    figure = plot_curves(CURVES, FOUND, points=T, names=["cost in $_$", "y"])
    assert len(figure.axes) == 6
    for place, axes in enumerate(figure.axes):
        dimension, kind = divmod(place, 3)
        ordinary, outlying = axes.collections
        drawn = [line[:, 1] for line in outlying.get_segments()]
        assert_array_equal(np.reshape(drawn, (-1, 30)), CURVES[FOUND.flags[:, kind], :, dimension])
        assert len(ordinary.get_segments()) == (~FOUND.outliers).sum()
        assert to_hex(outlying.get_color()[0]).upper() == list(TYPE_COLOURS.values())[kind]
        assert axes.get_xlim() == (0, 6)
        assert axes.get_ylim()[1] > 5
    figure.savefig(tmp_path / "curves.png")  # would fail if the name were read as mathematics


def test_many_univariate_curves_are_thinned_but_keep_every_outlier():
    curves = np.random.default_rng(0).normal(np.sin(T), 0.1, (3000, 30))
    found = detect(curves)
    panels = plot_curves(curves, found).axes
    assert [len(a.collections[1].get_segments()) for a in panels] == found.flags.sum(0).tolist()
    assert 250 < len(panels[0].collections[0].get_segments()) <= 500


@pytest.mark.parametrize(
    ("curves", "options", "message"),
    [
        (CURVES[:9], {}, "9 curves, but the result is for 20"),
        (CURVES, {"points": T[:5]}, "30 points"),
        (CURVES, {"names": ["x"]}, "2 names"),
        (np.tile(CURVES, 7), {}, "at most 12 dimensions"),
    ],
)
def test_mismatches_are_named(curves, options, message):
    with pytest.raises(UsageError, match=message):
        plot_curves(curves, FOUND, **options)
