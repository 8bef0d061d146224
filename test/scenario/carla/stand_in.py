"""A stand-in for a CARLA server, which the real client library can drive.

Calls are msgpack-rpc on one port. Each frame's state is a packed record on a second port.
"""

import contextlib
import socket
import socketserver
import struct
import threading
from collections import Counter

import msgpack

from scenario.carla.actors import Vehicle, Walker
from scenario.carla.opendrive import Street, opendrive

LOOPBACK = "127.0.0.1"
ACTOR_RECORD_BYTES = 119
EPISODE_STATE_SENSOR = {"0.9.15": 16, "0.9.16": 17}
ATTRIBUTE_TYPES = {"0.9.15": {int: 1, str: 3}, "0.9.16": {int: 2, str: 4}}
FREE_STEPS = (0.021, 0.034, 0.017, 0.045, 0.026)
NO_ERROR = [False]
BOX = [[0, 0, 0], [2.3, 1.0, 0.7], [0, 0, 0]]
# Synchronous, no rendering, an optional fixed step, and then substepping and streaming.
DEFAULT_SETTINGS = [False, False, [False], True, 0.01, 10, 0.0, True, 3000.0, 2000.0, True]
PAPERS_CAST = ("vehicle.audi.tt", "vehicle.nissan.patrol", "walker.pedestrian.0001")
READING_CALLS = {
    "version",
    "get_actor_bounding_box",
    "get_actors_by_id",
    "get_episode_info",
    "get_episode_settings",
    "get_map_data",
    "get_map_info",
    "get_required_files",
    "get_sensor_token",
    "query_lights_state",
}


class RefusalError(Exception):
    """Raised by a call or a fault, it reaches the client as the server's error."""


class SilenceError(Exception):
    """Raised by a fault, it leaves the call unanswered."""


class StandIn:
    """`faults` maps a call's name to a function of its count, which runs before the call."""

    def __init__(self, version):
        self.reported_version, self.blueprints = version, PAPERS_CAST
        self.attributes = {}
        """By blueprint, besides `role_name`."""
        self.traffic = None
        """Called before each frame, as the user's own client would act."""
        self._sensor, self._attribute_types = (
            EPISODE_STATE_SENSOR[version],
            ATTRIBUTE_TYPES[version],
        )
        self.maps = {"Hill": Street(crosswalk=163.0, stop_line=159.0)}
        self.side_streets = {}
        """By map. They must lie in the plane of its first street, on which all actors stand."""
        self.map_name = next(iter(self.maps))
        self.settings = list(DEFAULT_SETTINGS)
        self.actors, self.calls, self.faults = {}, Counter(), {}
        self.episode, self.frame, self.time, self._map_changed = 1, 0, 500.0, False
        self._lock, self.closed, self._listeners = threading.RLock(), threading.Event(), []
        self._servers = [_serve(self._answer_calls), _serve(self._subscribe)]
        self.port, self._stream_port = (server.server_address[1] for server in self._servers)
        threading.Thread(target=self._run_freely, daemon=True).start()

    def close(self):
        self.closed.set()
        for server in self._servers:
            server.shutdown()
            server.server_close()

    def begin_a_new_world(self):
        with self._lock:
            self.episode, self.actors = self.episode + 1, {}
            self.step()

    @property
    def street(self):
        return self.maps[self.map_name]

    def step(self):
        with self._lock:
            is_fixed, *fixed = self.settings[2]
            seconds = fixed[0] if is_fixed else FREE_STEPS[self.frame % len(FREE_STEPS)]
            if self.traffic:
                self.traffic(self.actors, self.time)
            self.frame += 1
            self.time += seconds
            state = struct.pack("<QQd24x", self._sensor, self.frame, self.time)
            state += struct.pack("<Qdf12xI", self.episode, self.time, seconds, self._map_changed)
            self._map_changed = False
            for number, actor in self.actors.items():
                actor.step(seconds)
                motion = (*actor.location, *actor.rotation, *actor.velocity)
                state += struct.pack("<IB9f", number, 1, *motion).ljust(ACTOR_RECORD_BYTES, b"\0")
            for listener in self._listeners:
                with contextlib.suppress(OSError):
                    listener.sendall(struct.pack("<I", len(state)) + state)
            return self.frame

    def _run_freely(self):
        while not self.closed.wait(0.02):
            with self._lock:
                if not self.settings[0]:
                    self.step()

    def _subscribe(self, connection):
        connection.recv(4)
        with self._lock:
            self._listeners.append(connection)
            self.step()
        self.closed.wait()

    def _answer_calls(self, connection):
        unpacker = msgpack.Unpacker()
        while (data := connection.recv(65536)) and not self.closed.is_set():
            unpacker.feed(data)
            for _, *number, name, (_, *arguments) in unpacker:
                with contextlib.suppress(SilenceError):
                    result = self._call(name, arguments)
                    if number:  # A notification has none, and gets no answer.
                        connection.sendall(msgpack.packb([1, *number, None, [result]]))

    def _call(self, name, arguments):
        with self._lock:
            self.calls[name] += 1
            try:
                if name in self.faults:
                    self.faults[name](self.calls[name])
                value = getattr(self, f"_on_{name}")(*arguments)
                return NO_ERROR if value is None else [1, value]
            except RefusalError as refusal:
                return [0, [str(refusal)]]

    def _on_version(self):
        return self.reported_version

    def _on_get_sensor_token(self, stream):
        address = socket.inet_aton(LOOPBACK)
        return [struct.pack("<IHBB4s12x", stream, self._stream_port, 1, 1, address)]

    def _on_get_episode_info(self):
        return [self.episode, self._on_get_sensor_token(1)]

    def _on_get_episode_settings(self):
        return self.settings

    def _on_set_episode_settings(self, settings):
        self.settings = settings
        return self.step()

    def _on_tick_cue(self):
        return self.step()

    def _on_get_available_maps(self):
        return [f"/Game/Carla/Maps/{name}" for name in self.maps]

    def _on_load_new_episode(self, name, reset_settings, _layers):
        self.map_name, self.episode, self.actors = name, self.episode + 1, {}
        self._map_changed = True
        if reset_settings:
            self.settings = list(DEFAULT_SETTINGS)

    def _on_get_map_info(self):
        return [f"Carla/Maps/{self.map_name}", []]

    def _on_get_map_data(self):
        return opendrive(self.street, *self.side_streets.get(self.map_name, ()))

    def _on_get_required_files(self, *_):
        return []

    _on_query_lights_state = _on_get_required_files

    def _on_get_actor_definitions(self):
        def defined(name):
            return [[*each, [each[2]], True, False] for each in self._attributes_of(name)]

        return [
            [i, name, name.replace(".", ","), defined(name)]
            for i, name in enumerate(self.blueprints)
        ]

    def _attributes_of(self, blueprint):
        return [
            [name, self._attribute_types[type(value)], str(value)]
            for name, value in {"role_name": "none", **self.attributes.get(blueprint, {})}.items()
        ]

    def _on_get_actors_by_id(self, numbers):
        blueprints = {each: self.actors[each].blueprint for each in numbers if each in self.actors}
        return [
            [number, 0, [0, name, self._attributes_of(name)], BOX, b"", b""]
            for number, name in blueprints.items()
        ]

    def _on_get_actor_bounding_box(self, number):
        return BOX if number in self.actors else [[0, 0, 0]] * 3

    def _on_spawn_actor(self, description, transform):
        kind = Walker if description[1].startswith("walker.") else Vehicle
        actor = kind(description[1], self.street, *transform)
        if actor.location[2] <= actor.resting_z():
            raise RefusalError("Spawn failed because of collision at spawn position")
        number = self.calls["spawn_actor"]
        self.actors[number] = actor
        return [number, 0, description, BOX, b"", b""]

    def _on_destroy_actor(self, number):
        return self.actors.pop(number, None) is not None

    def _on_apply_control_to_vehicle(self, number, control):
        if number in self.actors:
            self.actors[number].control = control

    _on_apply_control_to_walker = _on_apply_control_to_vehicle


def _serve(handle):
    def handler(connection, _address, _server):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(ConnectionError):
            handle(connection)

    server = socketserver.ThreadingTCPServer((LOOPBACK, 0), handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    return server
