"""Runs SUMO's programs, and writes the XML that they read."""

import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

import sumo

from stl_predictor.errors import DataError


def run_program(name: str, folder: Path, options: Mapping[str, object]) -> None:
    """Runs the program of the installed package, whatever other SUMO the machine has.

    Each Path among the options is in `folder`, and is given by its name alone: SUMO splits a path
    at its commas, and takes one with a colon for a host and port to send its output to.
    """
    command = [str(Path(sumo.SUMO_HOME, "bin", name))]
    # Validation would fetch schemas from the web.
    for option, value in {"xml-validation": "never", "no-warnings": True, **options}.items():
        command.append(f"--{option}={value.name if isinstance(value, Path) else value}")
    try:
        result = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace"
        )
    except OSError as cause:
        raise DataError(f"{command[0]} cannot be started: {cause.strerror}") from cause
    if result.returncode:
        said = " ".join(result.stderr.split()) or f"it ended with status {result.returncode}"
        raise DataError(f"{name} failed: {said[:500]}")
    if "Interrupt signal received" in result.stdout:  # It then stops early, and reports success.
        raise DataError(f"{name} was stopped by a signal")


def element(tag: str, attributes: Mapping[str, object], *children: Element) -> Element:
    made = Element(tag, {name: str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def write_xml(path: Path, tag: str, children: Iterable[Element]) -> Path:
    ElementTree(element(tag, {}, *children)).write(path, encoding="utf-8")
    return path
