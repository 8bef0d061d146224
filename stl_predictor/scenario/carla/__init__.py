"""The CARLA world. Only this subpackage imports `carla`, and only once `collect` is called."""

__all__: list[str] = []
