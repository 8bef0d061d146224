"""The CARLA world. Only this subpackage imports `carla`, and only once one of its jobs is begun."""

__all__: list[str] = []
