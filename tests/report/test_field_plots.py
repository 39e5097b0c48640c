import numpy as np
import pytest
from scipy import stats

from markovrel import ModelError, UndefinedError, field


def drawn(figure, label):
    return next(line for line in figure.axes[0].lines if line.get_label() == label).get_xydata()


def test_a_weibull_sample_lies_on_a_line_of_its_shape():
    lives = stats.weibull_min(8, scale=12).ppf((np.arange(40) + 0.5) / 40)
    figure = field.plot_probability(field.fit(field.LifeData(lives)), law="weibull")
    ages, heights = drawn(figure, "Failures").T
    assert heights == pytest.approx(8 * np.log(ages / 12))
    assert {8, 10, 12, 14} <= set(figure.axes[0].get_xticks())  # less than a decade is labelled
    with pytest.raises(UndefinedError, match="needs failures"):
        field.plot_probability(field.fit(field.LifeData([5], failed=[False])))


def test_screening_plots_mark_what_is_flagged_and_keep_every_point():
    values = [10.1, 9.9, 10.0, 10.2, 9.8, 14.0]
    figure = field.plot_outliers(values, field.outlier_test(values))
    assert drawn(figure, "Flagged").tolist() == [[6, 14]]
    assert figure.axes[0].lines[0].get_ydata().tolist() == values
    charts = field.control_charts([[0, 1]] * 24 + [[5, 6]])
    assert drawn(field.plot_chart(charts.means), "Flagged").tolist() == [[25, 5.5]]
    with pytest.raises(ModelError, match=r"charts\.means"):
        field.plot_chart(charts)
