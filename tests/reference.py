"""The papers' formulas in plain NumPy, by brute force."""

import numpy as np


def blend(speed_1, speed_2, direction, boom_1, boom_2):
    arc, angle = (boom_2 - boom_1) % 360, (direction - boom_1) % 360
    share = np.where(angle <= arc, angle / arc, (360 - angle) / (360 - arc))
    return speed_1 * np.cos(np.pi / 2 * share) ** 2 + speed_2 * np.sin(np.pi / 2 * share) ** 2


def field(x, y, width, drag, growth=0.173, strength=1 / (2 * np.pi)):
    z = x + 1j * y
    potential = np.abs(1 + drag * width * strength * (0.53 / z - 0.27 / (z - width)))
    s = growth * np.sqrt(drag * width * np.where(x > 0, x, np.nan))
    with np.errstate(under="ignore"):
        wake = drag * width / 2 / (s * np.sqrt(2 * np.pi)) * np.exp(-(y**2) / (2 * s**2))
    return potential - np.nan_to_num(wake)


def factor(direction, width, drag, boom, distance, **more):
    angle = np.radians(direction - boom)
    return field(-distance * np.cos(angle), distance * np.sin(angle), width, drag, **more)


def gaussian(pattern, direction, spread, nodes=4001):
    z = np.linspace(-6, 6, nodes)
    weights = np.exp(-(z**2) / 2)
    return pattern(np.asarray(direction)[..., None] + spread * z) @ weights / weights.sum()


def path(five_directions, nodes):
    t, radians = (np.arange(nodes) + 0.5) / nodes - 0.5, np.radians(five_directions)
    sine, cosine = (
        np.polyval(np.polyfit(range(-2, 3), f(radians), 4), t) for f in (np.sin, np.cos)
    )
    return np.degrees(np.arctan2(sine, cosine))
