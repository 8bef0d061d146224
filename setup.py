from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "stl_predictor"
MANIFEST = ElementTree.parse("package.xml")

ROS_WHEELS = [
    "ros-rclpy[fastrtps]==9.1.2",
    "ros-diagnostic-msgs==5.5.1",
    "ros-geometry-msgs==5.5.1",
    "ros-nav-msgs==5.5.1",
    "ros-rosgraph-msgs==2.3.0",
    "ros-sensor-msgs==5.5.1",
    "ros-std-msgs==5.5.1",
    "ros-std-srvs==5.5.1",
    "ros-visualization-msgs==5.5.1",
]
JAZZY_WHEELS = [
    "ros-jazzy-rclpy[fastrtps]==7.1.6",
    "ros-jazzy-diagnostic-msgs==5.3.6",
    "ros-jazzy-geometry-msgs==5.3.6",
    "ros-jazzy-nav-msgs==5.3.6",
    "ros-jazzy-rosgraph-msgs==2.0.3",
    "ros-jazzy-sensor-msgs==5.3.6",
    "ros-jazzy-std-msgs==5.3.6",
    "ros-jazzy-std-srvs==5.3.6",
    "ros-jazzy-visualization-msgs==5.3.6",
]

setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed"],
        f"{NAME}.evaluation.report": ["templates/*"],
        f"{NAME}.model": ["pretrained/*.json"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.*")),
        (f"share/{NAME}/config", glob("config/*")),
    ],
    # No bound is above what Ubuntu 22.04 has, so that a Humble workspace meets them all.
    install_requires=[
        "jinja2>=3.0",
        "joblib>=0.17",
        "lark>=1.1",
        "lz4>=3.1",
        "matplotlib>=3.5",
        "mcap>=1.0",
        "numba>=0.55",
        "numpy>=1.21",
        "openpyxl>=3.0",
        "pillow>=9.0",
        "pyproj>=3.3",
        "python-dateutil>=2.8",
        "PyYAML>=5.4",
        "rich>=11.2",
        "rosbags>=0.11,<0.12",
        "scikit-learn>=0.23",
        "scipy>=1.8",
        "zstandard>=0.17",
    ],
    extras_require={
        "ros-wheels": ROS_WHEELS,
        "jazzy-wheels": JAZZY_WHEELS,
        "solvers": ["pyswarms>=1.3,<2", "pulp>=3.3", "highspy"],
        "carla": ["carla>=0.9.15,<0.10"],
        "sumo": ["eclipse-sumo>=1.28,<2", "sumolib>=1.28"],
        # pyarrow 26 cannot be imported beside numpy 1, which Humble and Jazzy have.
        "tables": ["charset-normalizer>=3.4", "pyarrow>=10,<26"],
        "cluster": ["dask[distributed]"],
        "test": ["pytest", "hypothesis", "msgpack", "pandas"],
        "dev": [
            "build",
            "import-linter>=2.18",
            "mypy",
            "pytest-xdist",
            "rtamt==0.4.10",
            "ruff",
            "types-PyYAML",
        ],
        "browser": ["playwright"],
        "benchmarks": ["mstlo-python", "rtamt==0.4.10", "sentil"],
    },
    entry_points={
        "console_scripts": [
            "stl-predictor = stl_predictor.cli.main:main",
            "predictor_node = stl_predictor.ros.predictor_node:main",
            "relative_state_node = stl_predictor.ros.relative_state_node:main",
        ]
    },
    zip_safe=False,
)
