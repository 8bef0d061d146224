"""Ends the launch when one of this package's processes ends.

XML can say so with `on_exit`, but Humble's `launch` 1.0.7 and older refuse a file that does.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit


def end_if_ours(event, context):
    is_ours = Path(event.cmd[0]).parent.name == "stl_predictor"
    if is_ours and not context.is_shutdown:
        return Shutdown(reason=f"{event.process_name} has ended")
    return None


def generate_launch_description():
    return LaunchDescription([RegisterEventHandler(OnProcessExit(on_exit=end_if_ours))])
