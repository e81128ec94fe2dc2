"""Saving charts."""

from concurrent.futures import ThreadPoolExecutor, wait

import matplotlib
import pytest

from surveil.common.errors import SurveilError
from surveil.planning.chart import precision_chart
from surveil.reporting.charts.image_files import new_figure, save_figure


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_chart_with_any_label_is_saved_the_same_way_twice(tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        figure = new_figure(2, 1)
        figure.subplots().plot([1, 2], "o")
        figure.suptitle(r"$\nosuch$")
        save_figure(figure, path)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_threads_save_the_same_chart_and_never_change_matplotlibs_settings(tmp_path):
    def save(path):
        save_figure(precision_chart([(10, 9, 12), (50, 4, 6)], 5, (40, 60), 0.95), path)
        return path.read_bytes()

    before = dict(dict.items(matplotlib.rcParams))
    with ThreadPoolExecutor(3) as pool:
        charts = [pool.submit(save, tmp_path / f"{number}.svg") for number in range(3)]
        while wait(charts, timeout=0.01).not_done:
            assert dict(dict.items(matplotlib.rcParams)) == before
    assert len({chart.result() for chart in charts}) == 1
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(SurveilError, match=r"\.png, \.svg or \.pdf"):
        save_figure(new_figure(2, 1), tmp_path / "chart.gif")
