"""setup.py, package.xml and the lists of Ubuntu's versions must agree with the code."""

import ast
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
KEYS = {entry.text for entry in MANIFEST.iter("exec_depend")}
KEYS_ON_A_CAR = {entry.text for entry in MANIFEST.iter("exec_depend") if not entry.get("condition")}

# The names that differ from a library's name on PyPI.
LIBRARY_OF_MODULE = {
    "PIL": "pillow",
    "charset_normalizer": "charset-normalizer",
    "dateutil": "python-dateutil",
    "distributed": "dask",
    "sklearn": "scikit-learn",
    "sumo": "eclipse-sumo",
    "yaml": "PyYAML",
}
KEY_OF_LIBRARY = {
    "lark": "python3-lark-parser",
    "lz4": "mcap-ros2-support",
    "mcap": "mcap-ros2-support",
    "pillow": "python3-pil",
    "python-dateutil": "python3-dateutil",
    "PyYAML": "python3-yaml",
    "rosbags": "python3-rosbags-pip",
    "scikit-learn": "python3-sklearn",
    "zstandard": "mcap-ros2-support",
}
# What Ubuntu 22.04 has, where the check must take a newer wheel.
WITHOUT_A_WHEEL = {"lz4": "3.1.3", "PyYAML": "5.4.1", "scikit-learn": "0.23.2"}


def requirements(argument):
    """The requirements that are written out in one argument of `setup`."""
    nodes = ast.walk(ast.parse((ROOT / "setup.py").read_text()))
    (given,) = [node for node in nodes if isinstance(node, ast.keyword) and node.arg == argument]
    lists = [node for node in ast.walk(given) if isinstance(node, ast.List)]
    return [Requirement(text) for node in lists for text in ast.literal_eval(node)]


def pins(distribution):
    text = (ROOT / ".ci" / f"{distribution}.txt").read_text()
    return dict(re.findall(r"^(\S+)==(\S+)$", text, re.MULTILINE))


def imported_modules():
    names = set()
    for file in ROOT.glob("stl_predictor/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - {"stl_predictor"}


def test_every_import_is_declared_and_every_requirement_is_imported():
    imported = {LIBRARY_OF_MODULE.get(name, name) for name in imported_modules()}
    required = {library.name for library in requirements("install_requires")}
    optional = {library.name for library in requirements("extras_require")}
    assert imported - required - optional - KEYS_ON_A_CAR == set()
    assert required - imported == set()


def test_rosdep_installs_every_requirement_but_only_numpy_on_a_car():
    names = [library.name for library in requirements("install_requires")]
    keys = {KEY_OF_LIBRARY.get(name, f"python3-{name}") for name in names}
    assert keys - KEYS == set()
    assert keys & KEYS_ON_A_CAR == {"python3-numpy"}


def test_the_manifest_names_what_the_launch_files_start():
    files = [ElementTree.parse(file) for file in ROOT.glob("launch/*.xml")]
    started = {node.get("pkg") for file in files for node in file.iter("node")}
    assert started - KEYS == {"stl_predictor"}


@pytest.mark.parametrize("library", requirements("install_requires"), ids=str)
def test_each_lower_bound_is_the_oldest_version_that_is_checked(library):
    checked = [pins("humble") | WITHOUT_A_WHEEL, pins("jazzy")]
    oldest = min(Version(each[library.name]) for each in checked if library.name in each)
    (bound,) = [Version(limit.version) for limit in library.specifier if limit.operator == ">="]
    assert oldest in library.specifier
    assert (bound.major, bound.minor) == (oldest.major, oldest.minor)


def test_the_steps_for_jazzy_let_rosdep_use_pip():
    page = (ROOT / "docs/install.md").read_text()
    steps = re.search(r"^On Jazzy.*?```sh\n(.*?)```", page, re.MULTILINE | re.DOTALL)[1]
    installs = re.findall(r"^.*\b(?:rosdep|pip) install .*$", steps, re.MULTILINE)
    assert any("rosdep" in line for line in installs)
    assert all(line.startswith("PIP_BREAK_SYSTEM_PACKAGES=1 ") for line in installs)
