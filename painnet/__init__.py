"""Detect pain from EEG, scored on people the model has never seen."""

from typing import TYPE_CHECKING

from painnet.errors import PainnetError, PainnetWarning
from painnet.lazy import lazy_exports
from painnet.version import __version__

if TYPE_CHECKING:
    from painnet.config import Config
    from painnet.data import Cohort, load_cohort
    from painnet.evaluation import Result, load_config, load_run
    from painnet.evaluation.exporting import export
    from painnet.evaluation.new_recording import predict
    from painnet.experiment import audit, explain_run, run
    from painnet.report.comparison_page import compare
    from painnet.report.run_page import write_report
    from painnet.training import Decoder, load_decoder

__all__ = [
    "Cohort",
    "Config",
    "Decoder",
    "PainnetError",
    "PainnetWarning",
    "Result",
    "__version__",
    "audit",
    "compare",
    "explain_run",
    "export",
    "load_cohort",
    "load_config",
    "load_decoder",
    "load_run",
    "predict",
    "run",
    "write_report",
]

__getattr__ = lazy_exports(
    __name__,
    {
        **dict.fromkeys(["config", "Config"], "config"),
        **dict.fromkeys(["data", "Cohort", "load_cohort"], "data"),
        "features": "features",
        "models": "models",
        **dict.fromkeys(["training", "Decoder", "load_decoder"], "training"),
        **dict.fromkeys(["evaluation", "Result", "load_config", "load_run"], "evaluation"),
        **dict.fromkeys(["audit", "explain_run", "run"], "experiment"),
        "explain": "explain",
        "export": "evaluation.exporting",
        "predict": "evaluation.new_recording",
        "compare": "report.comparison_page",
        "write_report": "report.run_page",
    },
)
