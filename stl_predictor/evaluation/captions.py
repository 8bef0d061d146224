"""The figures of a summary, as people read them. docs/command_line.md defines each."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from stl_predictor.evaluation.crossing_kinds import KINDS

Row = tuple[str, str, str]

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
    "unknown": ("An episode's steps answered unknown", "{:.1%}"),
    "primitives": ("Conditions in the model", "{:.4g}"),
    "seconds": ("Time taken", "{:.2f} s"),
}


def readable(summary: Mapping[str, Any], scores: Iterable[str] = _CAPTIONS) -> Iterator[Row]:
    """For each of the scores that the summary has: its caption, its figure and any interval."""
    for score in scores:
        if summary.get(score) is not None:
            caption, style = _CAPTIONS[score]
            interval = " to ".join(map(style.format, summary["intervals"].get(score, ())))
            yield caption, style.format(summary[score]), interval


def readable_kinds(summary: Mapping[str, Any]) -> Iterator[Row]:
    """For each kind of crossing: what the lead does, their number, and the share in time."""
    for kind, scores in summary.get("kinds", {}).items():
        in_time = f"{scores['in_time']:.1%}" if scores["crossings"] else ""
        yield KINDS[kind], f"{scores['crossings']:,}", in_time
