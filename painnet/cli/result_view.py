"""The table that ends a run."""

from typing import Any

from rich import box
from rich.table import Table

from painnet.errors import counted
from painnet.evaluation.run_folder import Result
from painnet.terminal import console

_TITLES = {"auc": "AUC", "f1": "F1"}
_SCHEMES = {
    "loso": "leaving one subject out",
    "holdout": "on held-out subjects",
    "group_kfold": "in folds of whole subjects",
    "within": "within each subject (this says nothing about new people)",
}


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _table(summary: dict[str, Any]) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in ("Mean", "SD", "95% CI", "Subjects", "Pooled", "Chance"):
        table.add_column(title, justify="right")
    for name, values in summary["metrics"].items():
        table.add_row(
            _TITLES.get(name, name.replace("_", " ").capitalize()),
            _number(values["mean"]),
            _number(values["std"]),
            " to ".join(map(_number, values["ci"])) if values["ci"] else "-",
            str(values["n_subjects"]),
            _number(values["pooled"]),
            _number(summary["chance"][name]) if name in summary["chance"] else "",
        )
    return table


def show_result(result: Result) -> None:
    summary, out = result.summary, console()
    who = counted(summary["n_subjects"], "simulated subject" if summary["simulated"] else "subject")
    out.print(f"\n{summary['model']} on {who}, {_SCHEMES[summary['scheme']]}\n", soft_wrap=True)
    out.print(_table(summary))
    lines = [""]
    if summary["positive_class"]:
        lines.append(f"The positive class is {summary['positive_class']}.")
    scores = summary["subjects"].values()
    if lacking := sum(each["n_classes"] < len(summary["classes"]) for each in scores):
        lines.append(
            f"A class is missing in {counted(lacking, 'subject')}, so compare the pooled balanced "
            "accuracy with chance."
        )
    if summary["baseline_calibration"]:
        lines.append("Baseline calibration: the model was told each test subject's rest windows.")
    lines.append(f"One prediction takes {result.timing['prediction_ms']:.1f} ms.")
    if summary["simulated"]:
        lines.append("The data are simulated: these scores say nothing about real pain.")
    if not result.complete:
        folds = summary["folds"]
        lines.append(
            f"{folds['done']} of {folds['total']} folds are done; the rest are not counted."
        )
    out.print("\n".join([*lines, f"Results are in {result.path}"]), soft_wrap=True)
