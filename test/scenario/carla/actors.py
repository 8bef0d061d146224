"""The stand-in's cars and walkers, in CARLA's left-handed axes and degrees.

They have the habits of CARLA's that a client must allow for: they drop when spawned, start in
neutral, lose their throttle at each shift of the automatic gearbox, answer the pedals late, and
feel the slope. The cars also pull to one side.
"""

import math

GRAVITY = 9.81
NEUTRAL_SECONDS, SHIFT_SECONDS = 2.0, 0.5
SHIFT_UP, SHIFT_DOWN = 10.0, 9.5
"""In m/s. A shift costs more speed than lies between these, so the automatic gearbox hunts."""

PEDAL_LAG = 0.2
WHEELBASE, FULL_LOCK, PULL = 2.6, 70.0, 0.4


class Actor:
    height = 0.0
    """Of the origin above the road."""

    def __init__(self, blueprint, street, location, rotation):
        self.blueprint, self.street = blueprint, street
        self.location, self.rotation = list(location), list(rotation)
        self.velocity = [0.0, 0.0, 0.0]
        self.airborne = True
        self.control = None

    def resting_z(self):
        x, y, _ = self.location
        return self.street.along_and_left(x, -y)[0] * self.street.gradient + self.height

    def move(self, seconds):
        return 0.0, 0.0

    def step(self, seconds):
        x, y, z = self.location
        if self.airborne:
            self.velocity[2] -= GRAVITY * seconds
            self.location[2] = max(self.resting_z(), z + self.velocity[2] * seconds)
            self.airborne = self.location[2] > self.resting_z()
            return
        vx, vy = self.move(seconds)
        self.location = [x + vx * seconds, y + vy * seconds, z]
        self.location[2] = self.resting_z()
        self.velocity = [vx, vy, (self.location[2] - z) / seconds]


class Walker(Actor):
    height = 0.93

    def move(self, seconds):
        (x, y, _), speed, _ = self.control or ((0, 0, 0), 0, False)
        return x * speed, y * speed


class Gearbox:
    top_speeds = (0.0, 16.0, 30.0, 45.0)
    """By gear, from neutral."""

    def __init__(self):
        self.gear, self._until_engaged = 0, 0.0

    def hold(self, gear):
        self.gear, self._until_engaged = gear, 0.0

    def choose(self, speed, throttle, seconds):
        self._until_engaged -= seconds
        if self.gear == 0 and throttle:
            self.gear, self._until_engaged = 1, NEUTRAL_SECONDS
        elif self._until_engaged <= 0 and self.gear == 1 and speed > SHIFT_UP:
            self.gear, self._until_engaged = 2, SHIFT_SECONDS
        elif self._until_engaged <= 0 and self.gear == 2 and speed < SHIFT_DOWN:
            self.gear, self._until_engaged = 1, SHIFT_SECONDS

    def drives_at(self, speed):
        return self._until_engaged <= 0 and speed < self.top_speeds[self.gear]


class Vehicle(Actor):
    speed = push = 0.0
    obeys_the_gear_lever = True

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.gearbox = Gearbox()

    def move(self, seconds):
        throttle, steer, brake, _, _, manual, gear = self.control or [0] * 7
        if manual and (self.obeys_the_gear_lever or self.gearbox.gear == 0):
            self.gearbox.hold(gear)
        else:
            self.gearbox.choose(self.speed, throttle, seconds)
        power = 5.5 * throttle if self.gearbox.drives_at(self.speed) else 0.0
        self.push += (power - 6.5 * brake - self.push) * seconds / PEDAL_LAG
        yaw = math.radians(self.rotation[1])
        pitch = math.atan(self.street.gradient * math.cos(yaw + self.street.heading))
        resistance = GRAVITY * math.sin(pitch) + 0.12 * self.speed
        self.speed = max(0.0, self.speed + (self.push - resistance) * seconds)
        yaw += self.speed * math.tan(math.radians(FULL_LOCK * steer + PULL)) / WHEELBASE * seconds
        self.rotation = [math.degrees(pitch), math.degrees(yaw), 0.0]
        level = self.speed * math.cos(pitch)
        return level * math.cos(yaw), level * math.sin(yaw)
