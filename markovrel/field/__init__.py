"""From field records to rates and lives. Times are in hours by default, and bounds one-sided.

>>> from markovrel import field
>>> records = field.LifeData([900, 2100, 3000], failed=[True, True, False])
>>> field.fit(records).mttf.value
3000.0
"""

from typing import TYPE_CHECKING

from markovrel.field.charts import control_charts
from markovrel.field.estimate import Estimate
from markovrel.field.few_failures import (
    low_bias_mttf,
    low_bias_probability,
    low_bias_reliability,
    score_mttf_estimator,
    score_probability_estimator,
)
from markovrel.field.lives.bootstrap import bootstrap_life
from markovrel.field.lives.fitting import fit_law
from markovrel.field.lives.nonparametric import kaplan_meier
from markovrel.field.lives.residual import residual_life
from markovrel.field.outliers import outlier_test
from markovrel.field.rates import failure_probability, mttf
from markovrel.field.records import LifeData
from markovrel.field.sample_size import failures_needed
from markovrel.field.summary import fit
from markovrel.lazy import lazy_names

if TYPE_CHECKING:
    from markovrel.files.records.fitted_parts import write_parts
    from markovrel.files.records.life_records import read_life_data
    from markovrel.report.plots.field import (
        plot_chart,
        plot_outliers,
        plot_probability,
        plot_survival,
    )

# These live in later layers, so they load on first use.
_HOMES = {
    "plot_chart": "report.plots.field",
    "plot_outliers": "report.plots.field",
    "plot_probability": "report.plots.field",
    "plot_survival": "report.plots.field",
    "read_life_data": "files.records.life_records",
    "write_parts": "files.records.fitted_parts",
}

__all__ = [
    "Estimate",
    "LifeData",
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

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
