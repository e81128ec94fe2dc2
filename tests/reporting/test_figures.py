"""Saving charts."""

import matplotlib
import pytest

from surveil.errors import SurveilError
from surveil.reporting.figures import new_figure, save_figure


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_chart_with_any_label_is_saved_the_same_way_twice(tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    with matplotlib.rc_context():
        for path in paths:
            figure = new_figure(2, 1)
            figure.suptitle(r"$\nosuch$ 東京 हिन्दी")
            save_figure(figure, path)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_another_suffix_is_refused(tmp_path):
    with matplotlib.rc_context(), pytest.raises(SurveilError, match=r"\.png, \.svg or \.pdf"):
        save_figure(new_figure(2, 1), tmp_path / "chart.gif")
