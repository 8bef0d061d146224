"""Starts `relative_state_node`, also with `python -m`."""

import sys

from stl_predictor.ros.relative_state.node import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())
