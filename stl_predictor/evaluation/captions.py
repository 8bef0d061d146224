"""The figures of a summary, as people read them. docs/command_line.md defines each."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from stl_predictor.evaluation.crossing_kinds import KINDS

_CAPTIONS = {
    "episodes": ("Episodes", "{:,}"),
    "hours": ("Hours behind a lead", "{:.2f}"),
    "crossings": ("Crossings", "{:,}"),
    "under_way": ("Others, under way when first seen", "{:,}"),
    "clear_in_crossings": ("Crossing time answered clear", "{:.1%}"),
    "clear_otherwise": ("Other time answered clear", "{:.1%}"),
    "detected": ("Crossings detected", "{:.1%}"),
    "in_time": ("Crossings alarmed in time", "{:.1%}"),
    "deadline": ("The deadline for that", "{:g} s"),
    "false_alarms_per_hour": ("False alarms an hour", "{:.2f}"),
    "falsely_on": ("Time with the alarm on and no crossing", "{:.2%}"),
    "delay_median": ("Delay, median", "{:.2f} s"),
    "delay_p90": ("Delay, 90th percentile", "{:.2f} s"),
    "warning_time_median": ("Warning time, median", "{:.2f} s"),
    "warning_time_p10": ("Warning time, 10th percentile", "{:.2f} s"),
    "average_precision": ("Average precision over steps", "{:.3f}"),
    "mcr": ("Misclassified at the last step (MCR)", "{:.2%}"),
    "mcr_std": ("Its standard deviation over the folds", "{:.2%}"),
    "imcr": ("Misclassified over all steps (IMCR)", "{:.2%}"),
    "reversals": ("Reversals of the answer in an episode", "{:.2f}"),
    "brier": ("Brier score", "{:.4f}"),
    "unknown": ("Steps answered unknown", "{:.1%}"),
    "primitives": ("Primitives", "{:.4g}"),
    "seconds": ("Time taken", "{:.2f} s"),
}


class Figure(NamedTuple):
    caption: str
    text: str
    interval: str = ""


def readable(summary: Mapping[str, Any], scores: Iterable[str] = _CAPTIONS) -> list[Figure]:
    """Those of the scores that the summary has."""
    figures = []
    for score in scores:
        if summary.get(score) is not None:
            caption, style = _CAPTIONS[score]
            interval = " to ".join(map(style.format, summary["intervals"].get(score, ())))
            figures.append(Figure(caption, style.format(summary[score]), interval))
    return figures


def readable_kinds(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """For each kind of crossing: what the lead does, their number, and the share in time."""
    return [
        (
            KINDS[kind],
            f"{scores['crossings']:,}",
            "" if scores["in_time"] is None else f"{scores['in_time']:.1%}",
        )
        for kind, scores in summary.get("kinds", {}).items()
    ]
