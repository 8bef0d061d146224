"""The stand-in's cars and walkers, in CARLA's left-handed axes and degrees.

They have the habits of CARLA's that a client must allow for: they drop when spawned, start in
neutral, answer the pedals late, and feel the slope. The cars also pull to one side.
"""

import math

GRAVITY = 9.81
NEUTRAL_SECONDS = 2.0
PEDAL_LAG = 0.2
WHEELBASE, FULL_LOCK, PULL = 2.6, 70.0, 0.4


class Actor:
    height = 0.0
    """Of the origin above the road."""

    def __init__(self, street, location, rotation):
        self.street = street
        self.location, self.rotation = list(location), list(rotation)
        self.velocity = [0.0, 0.0, 0.0]
        self.airborne = True
        self.control = None

    def resting_z(self):
        x, y, _ = self.location
        return self.street.along_and_left(x, -y)[0] * self.street.gradient + self.height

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


class Vehicle(Actor):
    speed = push = 0.0
    until_in_gear = NEUTRAL_SECONDS

    def move(self, seconds):
        throttle, steer, brake, _, _, manual, gear = self.control or [0] * 7
        if manual and gear == 1:
            self.until_in_gear = 0.0
        elif throttle:
            self.until_in_gear -= seconds
        power = 5.5 * throttle if self.until_in_gear <= 0 else 0.0
        self.push += (power - 6.5 * brake - self.push) * seconds / PEDAL_LAG
        yaw = math.radians(self.rotation[1])
        pitch = math.atan(self.street.gradient * math.cos(yaw + self.street.heading))
        resistance = GRAVITY * math.sin(pitch) + 0.12 * self.speed
        self.speed = max(0.0, self.speed + (self.push - resistance) * seconds)
        yaw += self.speed * math.tan(math.radians(FULL_LOCK * steer + PULL)) / WHEELBASE * seconds
        self.rotation = [math.degrees(pitch), math.degrees(yaw), 0.0]
        level = self.speed * math.cos(pitch)
        return level * math.cos(yaw), level * math.sin(yaw)
