"""Reads `--config`: a YAML file of options, checked by the same parser as the flags."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import yaml

from stl_predictor.errors import OptionError, nearest
from stl_predictor.files import read_text

MAX_BYTES = 1_000_000

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise OptionError(message)


def read_config(
    path: Path, add_arguments: Callable[[argparse.ArgumentParser], None]
) -> dict[str, Any]:
    """The options that the file sets, by their names in the parsed arguments."""
    parser = _Parser(add_help=False)
    add_arguments(parser)
    # argparse has no public list of a parser's arguments.
    known = {action.dest: action for action in parser._actions if action.option_strings}
    settings = {}
    for key, node in _entries(path):
        name = str(key.value).strip().lower().replace("-", "_")
        try:
            if name not in known:
                raise OptionError(
                    f"{key.value!r} is no option; the nearest are: {nearest(name, known)}"
                )
            if name in settings:
                raise OptionError(f"{name} is set twice")
            settings[name] = _value(parser, known[name], node)
        except OptionError as cause:
            raise OptionError(f"{path}: line {key.start_mark.line + 1}: {cause}") from None
    return settings


def _entries(path: Path) -> list[tuple[yaml.Node, yaml.Node]]:
    """Leaves every value as text, since YAML's own guesses make 1e-3 a word and 010 eight."""
    try:
        root = yaml.compose(read_text(path, OptionError, MAX_BYTES), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as cause:
        raise OptionError(f"{path}: is not valid YAML: {' '.join(str(cause).split())}") from None
    entries = [] if root is None else root.value
    named = isinstance(root, yaml.MappingNode | None)
    if not named or not all(isinstance(key, yaml.ScalarNode) for key, _ in entries):
        raise OptionError(f"{path}: must hold lines such as 'depth: 3'")
    return entries


def _value(parser: argparse.ArgumentParser, action: argparse.Action, node: yaml.Node) -> Any:
    name, is_switch = action.dest, action.nargs == 0
    repeatable = isinstance(action, argparse._AppendAction)
    items = node.value if repeatable and isinstance(node, yaml.SequenceNode) else [node]
    if not all(isinstance(item, yaml.ScalarNode) for item in items):
        raise OptionError(f"{name} must be one value" + (", or a list" if repeatable else ""))
    texts = [item.value.strip() for item in items]
    if is_switch:
        if texts[0].lower() not in _TRUTH:
            raise OptionError(f"{name} must be true or false, not {texts[0]!r}")
        return _TRUTH[texts[0].lower()]
    flags = [f"{action.option_strings[0]}={text}" for text in texts]
    return getattr(parser.parse_args(["DATA", *flags]), name)
