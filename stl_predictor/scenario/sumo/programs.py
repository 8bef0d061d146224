"""Runs SUMO's programs, and writes the XML that they read."""

import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree

import sumo

from stl_predictor.errors import DataError


def run_program(name: str, options: Mapping[str, object]) -> None:
    """Runs the program of the installed package, whatever other SUMO the machine has."""
    command = [str(Path(sumo.SUMO_HOME, "bin", name))]
    # Validation would fetch schemas from the web.
    for option, value in {"xml-validation": "never", "no-warnings": True, **options}.items():
        command.append(f"--{option}={value}")
    try:
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as cause:
        raise DataError(f"{command[0]} cannot be started: {cause.strerror}") from cause
    if result.returncode:
        said = " ".join(result.stderr.split()) or f"it ended with status {result.returncode}"
        raise DataError(f"{name} failed: {said[:500]}")


def element(tag: str, attributes: Mapping[str, object], *children: Element) -> Element:
    made = Element(tag, {name: str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def write_xml(path: Path, tag: str, children: Iterable[Element]) -> Path:
    ElementTree(element(tag, {}, *children)).write(path, encoding="utf-8")
    return path
