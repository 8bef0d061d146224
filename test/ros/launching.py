"""ROS's launch package has no wheel, so this reads a launch file and starts what it names."""

import re
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[2]
ENTRY_POINTS = dict(re.findall(r'"([\w-]+) = ([\w.]+):main"', (ROOT / "setup.py").read_text()))


def launch(stack, name, after_include=lambda: None, **arguments):
    """Follows a launch file. As in ROS, an included file shares its parent's arguments.

    Returns the processes that it starts.
    """
    processes = []

    def text(element, attribute):
        return substituted(element.get(attribute, ""))

    def substituted(value):
        value = value.replace("$(find-pkg-share stl_predictor)", str(ROOT))
        value = value.replace("$(dirname)", str(ROOT / "launch"))
        return re.sub(r"\$\(var (\w+)\)", lambda match: str(arguments[match[1]]), value)

    for element in ElementTree.parse(ROOT / "launch" / name).getroot():
        if element.tag == "arg":
            assert "default" in element.attrib or element.get("name") in arguments
            arguments.setdefault(element.get("name"), text(element, "default"))
        elif element.get("file", "").endswith(".py"):
            assert Path(text(element, "file")).is_file()
        elif element.tag == "include":
            given = {argument.get("name"): text(argument, "value") for argument in element}
            processes += launch(stack, text(element, "file"), **(arguments | given))
            after_include()
        elif text(element, "if") != "false":
            assert element.tag == "node"
            if element.get("pkg") != "stl_predictor":
                raise LookupError(f"package {element.get('pkg')} not found")
            # ROS splits before it substitutes, and cannot parse quotes around a substitution.
            words = re.findall(r"(?:\$\(.*?\)|\S)+", element.get("args", ""))
            words = [*map(substituted, words), "--ros-args"]
            words += ["-r", f"__ns:={text(element, 'namespace') or '/'}"]
            for child in element:
                if child.tag == "remap":
                    words += ["-r", f"{text(child, 'from')}:={text(child, 'to')}"]
                elif "from" in child.attrib:
                    words += ["--params-file", text(child, "from")]
                else:
                    words += ["-p", f"{child.get('name')}:={text(child, 'value')}"]
            module = ENTRY_POINTS[element.get("exec")]
            process = stack.python("-c", f"import sys, {module} as m; sys.exit(m.main())", *words)
            processes.append(process)
    return processes
