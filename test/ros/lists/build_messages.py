"""Builds the object lists' message packages into the environment that runs this.

The definitions are those with which the tests write bags. `make test-lists` runs it.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from textwrap import dedent

from data.bag_writing import CUSTOM

PACKAGES = {
    "derived_object_msgs": "geometry_msgs shape_msgs std_msgs",
    "autoware_perception_msgs": "builtin_interfaces geometry_msgs std_msgs unique_identifier_msgs",
}
MANIFEST = """<package format="3">
  <name>{package}</name>
  <version>0.0.0</version>
  <description>For tests</description>
  <maintainer email="maintainers@stl-predictor.example">stl_predictor maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
RECIPE = """cmake_minimum_required(VERSION 3.20)
project({package})
foreach(needed ament_cmake rosidl_default_generators {needs})
  find_package(${{needed}} REQUIRED)
endforeach()
rosidl_generate_interfaces({package} {files} DEPENDENCIES {needs})
ament_package()
"""


def forget_the_builder():
    """The wheels' CMake files name folders of the machine that made them, which CMake refuses."""
    for path in Path(sys.prefix).glob("share/*/cmake/*_pyExport.cmake"):
        path.write_text(re.sub(r'"/opt/python/.*"', '""', path.read_text()))


def write_package(source, package):
    (source / "msg").mkdir()
    files = {
        f"msg/{Path(name).name}.msg": dedent(text)
        for name, text in CUSTOM.items()
        if name.startswith(f"{package}/")
    }
    recipe = RECIPE.format(package=package, needs=PACKAGES[package], files=" ".join(files))
    files |= {"package.xml": MANIFEST.format(package=package), "CMakeLists.txt": recipe}
    for name, text in files.items():
        (source / name).write_text(text)


def install(source):
    tools, build = Path(sys.prefix, "bin"), source / "build"
    environment = os.environ | {
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
    }
    settings = {
        "CMAKE_BUILD_TYPE": "Release",  # As a stack's are, so that the benchmark is fair.
        "CMAKE_INSTALL_PREFIX": sys.prefix,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
    }
    for arguments in (
        ["-S", source, "-B", build, *(f"-D{name}={value}" for name, value in settings.items())],
        ["--build", build, "--target", "install", "--parallel", "2"],
    ):
        subprocess.run(
            ["cmake", *arguments], env=environment, check=True, stdout=subprocess.DEVNULL
        )


if __name__ == "__main__":
    forget_the_builder()
    for package in PACKAGES:
        with tempfile.TemporaryDirectory() as folder:
            write_package(Path(folder), package)
            install(Path(folder))
