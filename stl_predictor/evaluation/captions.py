"""The figures of a summary, as people read them. docs/command_line.md defines each."""

from typing import Any

_CAPTIONS = {
    "episodes": ("Episodes", "{:,}"),
    "hours": ("Hours driven", "{:.2f}"),
    "crossings": ("Crossings", "{:,}"),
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


def readable(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """A caption and a text for each figure that the summary has."""
    return [
        (caption, style.format(summary[key]))
        for key, (caption, style) in _CAPTIONS.items()
        if summary.get(key) is not None
    ]
