"""A DDS domain of one's own on this machine, so that a demo or a test disturbs no robot."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from stl_predictor.errors import StlPredictorError

_DOMAINS = range(1, 102)  # Higher ones can collide with Linux's ephemeral ports.
_FIRST_PORT, _PORTS_A_DOMAIN = 7400, 250
_FIRST_PARTICIPANT, _LAST_PARTICIPANT = 10, 249
_WAYS_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


@contextmanager
def private_domain() -> Iterator[None]:
    """Within it, this process and its children speak only on localhost, in an unused domain."""
    before = dict(os.environ)
    with socket.socket(type=socket.SOCK_DGRAM) as claim:
        domain = _claim_a_domain(claim)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":  # Later ones warn that this is deprecated.
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        for name in _WAYS_OUT:
            os.environ.pop(name, None)
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim_a_domain(claim: socket.socket) -> int:
    """A domain is unused if its first port is free. Holding its last one keeps it for us."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        base = _FIRST_PORT + _PORTS_A_DOMAIN * domain
        with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", base + _FIRST_PARTICIPANT))
            claim.bind(("127.0.0.1", base + _LAST_PARTICIPANT))
            return domain
    raise StlPredictorError("no DDS domain is free on localhost; is the loopback interface up?")
