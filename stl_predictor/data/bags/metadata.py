"""The little that is taken from metadata.yaml, which may be missing or wrong."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import yaml

from stl_predictor.data.bags.storage.formats import plain_name
from stl_predictor.data.sources import METADATA

_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_FAULTS = (OSError, yaml.YAMLError, LookupError, TypeError, ValueError)


class Metadata(NamedTuple):
    files: list[str]
    group: str


def read_metadata(folder: Path) -> Metadata:
    files, group = [], ""
    with suppress(*_FAULTS):
        document = yaml.load((folder / METADATA).read_bytes(), _YAML_LOADER)
        about = document["rosbag2_bagfile_information"]
        files = [plain_name(Path(name)).name for name in about["relative_file_paths"]]
        group = about["custom_data"]["group"]
    return Metadata(files, str(group) if isinstance(group, str | int) else "")
