"""Small maps in each format."""

import numpy as np

TABLE = "kind,x1,y1,x2,y2\ncrosswalk,10,-4.5,10,1234.25\nstop_line,8,0,8,-3.5\n"


def tags(**pairs):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())


def node(name, x=None, y=None, lat="", lon=""):
    local = "" if x is None else tags(local_x=x, local_y=y)
    return f'<node id="{name}" lat="{lat}" lon="{lon}">{local}</node>'


def way(name, kind, *nodes):
    members = "".join(f'<nd ref="{member}"/>' for member in nodes)
    return f'<way id="{name}">{members}{tags(type=kind)}</way>'


def lanelet(name, subtype, left, right):
    return (
        f'<relation id="{name}"><member type="way" role="left" ref="{left}"/>'
        f'<member type="way" role="right" ref="{right}"/>'
        f"{tags(type='lanelet', subtype=subtype)}</relation>"
    )


def relation(name, members, **pairs):
    """Takes pairs of a role and an id."""
    listed = "".join(f'<member role="{role}" ref="{member}"/>' for role, member in members)
    return f'<relation id="{name}">{listed}{tags(**pairs)}</relation>'


def line(name, kind, *points):
    """A way with nodes of its own."""
    names = [f"{name}0{index}" for index in range(len(points))]
    nodes = (node(each, *point) for each, point in zip(names, points, strict=True))
    return "".join(nodes) + way(name, kind, *names)


def osm(*elements):
    return '<?xml version="1.0" encoding="UTF-8"?>\n<osm>\n' + "\n".join(elements) + "\n</osm>"


def autoware_map(far_bound=(3, 4), more=()):
    """A crosswalk from x = 10 to 14 with a stripe on it, and a stop line at x = 8."""
    places = [(10, -4), (10, 4), (14, -4), (14, 4), (8, 0), (8, -4), (11, 0), (13, 0)]
    return osm(
        *(node(number, *place) for number, place in enumerate(places, start=1)),
        way(21, "line_thin", 1, 2),
        way(22, "line_thin", *far_bound),
        way(23, "stop_line", 5, 6),
        way(24, "pedestrian_marking", 7, 8),
        lanelet(31, "crosswalk", 21, 22),
        lanelet(32, "road", 23, 24),
        relation(33, [("refers", 31)], type="regulatory_element", subtype="crosswalk"),
        *more,
    )


def road(objects="", shape="<line/>", signals="", name=1, heading=0.0, length=100, rule="RHT"):
    """It starts at (100, 200), with a driving lane of 3 m and a pavement on either side."""

    def lanes(sign):
        width = '<width sOffset="0" a="3" b="0" c="0" d="0"/>'
        kinds = {2 * sign: "sidewalk", sign: "driving"}
        return "".join(f'<lane id="{n}" type="{kind}">{width}</lane>' for n, kind in kinds.items())

    return f"""
    <road id="{name}" length="{length}" junction="-1" rule="{rule}">
      <planView>
        <geometry s="0" x="100" y="200" hdg="{heading}" length="{length}">{shape}</geometry>
      </planView>
      <elevationProfile><elevation s="0" a="0" b="0" c="0" d="0"/></elevationProfile>
      <lanes><laneSection s="0">
        <left>{lanes(1)}</left><center><lane id="0" type="none"/></center><right>{lanes(-1)}</right>
      </laneSection></lanes>
      <objects>{objects}</objects>
      <signals>{signals}</signals>
    </road>"""


def xodr(*roads):
    origin = "<geoReference>+lat_0=0 +lon_0=0</geoReference>"
    header = f'<header revMajor="1" revMinor="4">{origin}</header>'
    return f"<OpenDRIVE>{header}{''.join(roads)}</OpenDRIVE>"


def crosswalk(s=50, t=0, heading=0):
    corners = [(-2, -4), (2, -4), (2, 4), (-2, 4), (-2, -4)]
    outline = "".join(f'<cornerLocal u="{u}" v="{v}" z="0"/>' for u, v in corners)
    return (
        f'<object id="1" type="crosswalk" s="{s}" t="{t}" hdg="{heading}">'
        f"<outline>{outline}</outline></object>"
    )


def edges(segments):
    """Segments whatever their order and direction."""
    ends = np.round(np.reshape(segments, (-1, 2, 2)), 6).tolist()
    return sorted(map(sorted, ends))


def box(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return edges([(*corners[index - 1], *corners[index]) for index in range(4)])
