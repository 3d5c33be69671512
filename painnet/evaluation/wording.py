"""A result in plain words, the same in the terminal and on every page."""

from collections.abc import Mapping
from typing import Any

from painnet.errors import counted

SCHEMES = {
    "loso": "leaving one subject out",
    "holdout": "on held-out subjects",
    "group_kfold": "in folds of whole subjects",
    "within": "within each subject",
}


ALIGNED_ON = {
    "all": "all their unlabelled windows, those that are scored included",
    "calibration": "a calibration stretch, which is left out of the score",
    "past": "only their past windows, as in live use",
}


def model_title(summary: Mapping[str, Any]) -> str:
    """An aligned score is never shown as if it were a plain one."""
    return summary["model"] + " (aligned)" * (summary["align"] != "none")


def metric_title(name: str) -> str:
    titles = {"auc": "AUC", "f1": "F1", "brier": "Brier score"}
    return titles.get(name, name.replace("_", " ").capitalize())


def who(summary: Mapping[str, Any]) -> str:
    return counted(
        summary["n_subjects"], "simulated subject" if summary["simulated"] else "subject"
    )


def n_lacking_a_class(summary: Mapping[str, Any]) -> int:
    return sum(each["n_classes"] < len(summary["classes"]) for each in summary["subjects"].values())


def cautions(summary: Mapping[str, Any]) -> list[str]:
    """What a reader must know before believing the score."""
    folds = summary["folds"]
    said = {
        f"Each test subject was aligned ({summary['align']}) on "
        f"{ALIGNED_ON.get(summary['align_on'])}.": summary["align"] != "none",
        "The data are simulated: these scores say nothing about real pain.": summary["simulated"],
        "Each model was trained on the person it is tested on, so this says nothing about new "
        "people.": summary["scheme"] == "within",
        "The subjects were chosen by their score in another run, which flatters this "
        "result.": summary["chosen_by_score"],
        "Baseline calibration: the model was told which windows are each test subject's "
        "rest.": summary["baseline_calibration"],
        f"{folds['done']} of {folds['total']} folds are done; the rest are not counted.": folds[
            "done"
        ]
        < folds["total"],
    }
    return [text for text, applies in said.items() if applies]
