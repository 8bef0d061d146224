"""Networks of a user's own, built by SUMO's programs with no help from the package."""

import subprocess
from pathlib import Path


def run_program(program, *arguments):
    import sumo

    command = [Path(sumo.SUMO_HOME, "bin", program), "--xml-validation", "never", *arguments]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def grid(path, size=3, crossings=True):
    walking = ["--sidewalks.guess", "--crossings.guess"] if crossings else []
    run_program("netgenerate", "--grid", "--grid.number", size, "--output-file", path, *walking)
    return path


def street(path, climb=0.0):
    """400 m along the x axis, open at both ends, for cars alone.

    It has a zebra crossing at x = 150 and traffic lights at x = 300.
    """
    nodes, edges, crossings = (path.with_name(f"{name}.xml") for name in ("nod", "edg", "con"))
    places = {"a": 0, "b": 150, "c": 300, "d": 400}
    nodes.write_text(
        "<nodes>"
        + "".join(
            f'<node id="{name}" x="{x}" y="0" z="{climb * x}" '
            f'type="{"traffic_light" if name == "c" else "priority"}"/>'
            for name, x in places.items()
        )
        + "</nodes>"
    )
    edges.write_text(
        "<edges>"
        + "".join(
            f'<edge id="{a}{b}" from="{a}" to="{b}" sidewalkWidth="2" allow="passenger"/>'
            for a, b in ("ab", "ba", "bc", "cb", "cd", "dc")
        )
        + "</edges>"
    )
    crossings.write_text(
        '<connections><crossing node="b" edges="ab ba" priority="true"/></connections>'
    )
    files = ["-n", nodes, "-e", edges, "-x", crossings, "-o", path]
    run_program("netconvert", *files, "--no-turnarounds", "--offset.disable-normalization")
    return path
