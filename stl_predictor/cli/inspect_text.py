"""Prints the summary of `inspect` for people to read."""

import shlex
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

_UNBOUNDED_WIDTH = 1000


def print_summary(summary: dict[str, Any]) -> None:
    if summary["bags"]:
        print(f"Bags: {summary['bags']}, {summary['recorded_seconds']:.1f} s in all\n")
        _print_table(
            ("Topic", "Type"),
            ("Messages", "Rate (Hz)", "Longest gap (s)"),
            (
                (name, topic["type"], summary["topics"][name], topic["rate"], topic["longest_gap"])
                for name, topic in summary["topic_details"].items()
            ),
        )
    if "episodes" in summary:
        _print_steps(summary)
    elif summary["suggested_channels"]:
        print("Choose the channels, for example:")
        for channel in summary["suggested_channels"]:
            print(f"  --channel {shlex.quote(channel)}")


def _print_steps(summary: dict[str, Any]) -> None:
    steps, period = summary["steps"], summary["period"]
    classes = ", ".join(f"{count} {name}" for name, count in summary["classes"].items() if count)
    print(f"Episodes: {summary['episodes']} ({classes})")
    print(f"Hours: {summary['hours']:.3g}, with each lead counted once")
    print(f"Period: {period:g} s ({1 / period:.4g} Hz)")
    print(
        f"Steps an episode: {steps['shortest']} to {steps['longest']}, median {steps['median']:g}; "
        f"{steps['stale']} of all {steps['total']} are stale\n"
    )
    _print_table(
        ("Channel", "Source", "Unit"),
        ("Min", "Max"),
        (
            (name, c["topic"] and f"{c['topic']}:{c['field']}", c["unit"], c["min"], c["max"])
            for name, c in summary["channels"].items()
        ),
    )
    if summary["crossings"]:
        under_way = sum(crossing["under_way"] for crossing in summary["crossings"])
        others = f", and {under_way} under way when first seen" if under_way else ""
        print(f"Crossings: {len(summary['crossings']) - under_way}{others}\n")
        _print_table(
            ("Episode",),
            ("Start (s)", "End (s)", "First step", "Last step"),
            (
                (
                    c["episode"],
                    f"{c['start']:.2f}",
                    f"{c['end']:.2f}",
                    c["first_step"],
                    c["last_step"],
                )
                for c in summary["crossings"]
            ),
        )


def _print_table(
    texts: Sequence[str], numbers: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    table = Table(
        *(Column(title, overflow="fold") for title in texts),
        *(Column(title, justify="right") for title in numbers),
        box=None,
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    # A pipe has no width, and a name that is folded cannot be searched for.
    Console(width=None if Console().is_terminal else _UNBOUNDED_WIDTH).print(table, "")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return "" if value is None else str(value)
