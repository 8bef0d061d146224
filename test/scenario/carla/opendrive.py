"""OpenDRIVE maps of straight streets. OpenDRIVE's axes are ROS's."""

import math
from typing import NamedTuple

LANE_WIDTH = 3.5
JUNCTION_LENGTH, EXIT_LENGTH = 20.0, 60.0


class Street(NamedTuple):
    """A one-way street whose lanes lie to the right of its reference line."""

    length: float = 160.0
    heading: float = 0.7
    gradient: float = 0.06
    origin: tuple[float, float] = (10.0, -30.0)
    lanes: int = 2
    lane_width: float = LANE_WIDTH
    junction: bool = True
    """Whether a junction and an exit road follow."""
    crosswalk: float | None = None
    """How far along its middle is, which may be in the junction."""
    stop_line: float | None = None
    height: float = 0.0

    def along_and_left(self, x, y):
        dx, dy = x - self.origin[0], y - self.origin[1]
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return dx * cos + dy * sin, dy * cos - dx * sin

    def point(self, along, left=0.0):
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y = self.origin
        return (
            x + along * cos - left * sin,
            y + along * sin + left * cos,
            self.height + along * self.gradient,
        )


def opendrive(*streets):
    body = "".join(_street(street, 10 * (i + 1)) for i, street in enumerate(streets))
    origin = "<geoReference>+lat_0=0 +lon_0=0</geoReference>"
    return f'<OpenDRIVE><header revMajor="1" revMinor="4">{origin}</header>{body}</OpenDRIVE>'


def _street(street, first):
    if not street.junction:
        return _road(street, first, 0.0, street.length, "")
    inside, beyond, junction = first + 1, first + 2, first + 3
    mouth, far_side = street.length, street.length + JUNCTION_LENGTH
    through = _link("predecessor", "road", first, "end") + _link("successor", "road", beyond)
    pairs = "".join(f'<laneLink from="{-i}" to="{-i}"/>' for i in range(1, street.lanes + 1))
    return (
        _road(street, first, 0.0, mouth, _link("successor", "junction", junction))
        + _road(street, inside, mouth, JUNCTION_LENGTH, through, junction)
        + _road(street, beyond, far_side, EXIT_LENGTH, _link("predecessor", "junction", junction))
        + f'<junction id="{junction}"><connection id="0" incomingRoad="{first}" '
        + f'connectingRoad="{inside}" contactPoint="start">{pairs}</connection></junction>'
    )


def _link(side, kind, target, contact="start"):
    return f'<{side} elementType="{kind}" elementId="{target}" contactPoint="{contact}"/>'


def _road(street, number, start, length, links, junction=-1):
    x, y, z = street.point(start)
    lanes = "".join(
        _lane(-i, street.lane_width, linked=junction >= 0) for i in range(1, street.lanes + 1)
    )
    return f"""
    <road id="{number}" length="{length}" junction="{junction}">
      <link>{links}</link>
      <planView>
        <geometry s="0" x="{x}" y="{y}" hdg="{street.heading}" length="{length}"><line/></geometry>
      </planView>
      <elevationProfile>
        <elevation s="0" a="{z}" b="{street.gradient}" c="0" d="0"/>
      </elevationProfile>
      <lanes><laneSection s="0">
        <center><lane id="0" type="none"/></center><right>{lanes}</right>
      </laneSection></lanes>
      <objects>{_markings(street, start, length)}</objects>
    </road>"""


def _lane(number, metres, linked):
    link = f'<link><predecessor id="{number}"/><successor id="{number}"/></link>' if linked else ""
    width = f'<width sOffset="0" a="{metres}" b="0" c="0" d="0"/>'
    return f'<lane id="{number}" type="driving">{link}{width}</lane>'


def _markings(street, start, length):
    """Turned by a right angle and off the reference line, as in CARLA's towns."""
    half = street.lanes * street.lane_width / 2
    kinds = (
        ('type="crosswalk"', street.crosswalk, half + 1.5, 1.5),
        ('type="-1" name="StopLine"', street.stop_line, half, 0.2),
    )
    markings = ""
    for kind, along, u, v in kinds:
        if along is not None and start <= along < start + length:
            corners = [(-u, -v), (u, -v), (u, v), (-u, v), (-u, -v)]
            outline = "".join(f'<cornerLocal u="{u}" v="{v}" z="0"/>' for u, v in corners)
            place = f's="{along - start}" t="{-half}" hdg="{math.pi / 2}"'
            markings += f'<object id="1" {kind} {place}><outline>{outline}</outline></object>'
    return markings
