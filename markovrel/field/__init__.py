"""From field records to rates and lives. Times are in hours by default, and bounds one-sided.

>>> from markovrel import field
>>> records = field.LifeData([900, 2100, 3000], failed=[True, True, False])
>>> field.fit(records).mttf.value
3000.0
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names

# Each of these loads on first use.
if TYPE_CHECKING:
    from markovrel.field.charts import Chart, ControlCharts, control_charts
    from markovrel.field.constant_rate import RateTrend
    from markovrel.field.estimate import Estimate
    from markovrel.field.few_failures import (
        BiasScore,
        low_bias_mttf,
        low_bias_probability,
        low_bias_reliability,
        score_mttf_estimator,
        score_probability_estimator,
    )
    from markovrel.field.lives.bootstrap import BootstrapLife, bootstrap_life
    from markovrel.field.lives.fitting import LifeFit, fit_law
    from markovrel.field.lives.nonparametric import KaplanMeier, kaplan_meier
    from markovrel.field.lives.residual import ResidualLife, residual_life
    from markovrel.field.lives.turnbull import Turnbull
    from markovrel.field.outliers import Suspect, outlier_test
    from markovrel.field.rates import failure_probability, mttf
    from markovrel.field.records import LifeData
    from markovrel.field.sample_size import failures_needed
    from markovrel.field.summary import FieldSummary, fit
    from markovrel.files.records.fitted_parts import write_parts
    from markovrel.files.records.life_records import read_life_data
    from markovrel.report.plots.field import (
        plot_chart,
        plot_outliers,
        plot_probability,
        plot_survival,
    )

__all__ = [
    "BiasScore",
    "BootstrapLife",
    "Chart",
    "ControlCharts",
    "Estimate",
    "FieldSummary",
    "KaplanMeier",
    "LifeData",
    "LifeFit",
    "RateTrend",
    "ResidualLife",
    "Suspect",
    "Turnbull",
    "bootstrap_life",
    "control_charts",
    "failure_probability",
    "failures_needed",
    "fit",
    "fit_law",
    "kaplan_meier",
    "low_bias_mttf",
    "low_bias_probability",
    "low_bias_reliability",
    "mttf",
    "outlier_test",
    "plot_chart",
    "plot_outliers",
    "plot_probability",
    "plot_survival",
    "read_life_data",
    "residual_life",
    "score_mttf_estimator",
    "score_probability_estimator",
    "write_parts",
]

__getattr__, __dir__ = lazy_names(__name__)
