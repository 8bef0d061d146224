"""The three answers."""

CROSSING, CLEAR, UNKNOWN = 1, -1, 0
NAMES = {CROSSING: "crossing", CLEAR: "clear", UNKNOWN: "unknown"}
