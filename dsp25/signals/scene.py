"""Draws the built-in picture: a house, with smooth shading, sharp edges and fine texture."""

from collections.abc import Mapping

import numpy as np

from dsp25.signals.pictures import MOST_SIDE
from dsp25.signals.source import BLOCK_FRAMES, Values
from simulator.errors import Dsp25Error

# Each setting's default, least and most.
SETTINGS = {
    "width": (256, 1, MOST_SIDE),
    "height": (192, 1, MOST_SIDE),
    "right": (0, -MOST_SIDE, MOST_SIDE),
    "down": (0, -MOST_SIDE, MOST_SIDE),
    "contrast": (1, 0, 1),
    "specks": (0, 0, 1),
}
_SPECK_SEED = 25


def drawn(given: Mapping[str, float]) -> Values:
    """8-bit pixels by row, column and colour. `right` and `down` move the scene, in pixels."""
    settings = {key: given.get(key, default) for key, (default, _, _) in SETTINGS.items()}
    for key, (_, least, most) in SETTINGS.items():
        if not least <= settings[key] <= most:
            raise Dsp25Error(f"{key} must be from {least} to {most}, not {settings[key]:g}.")
    width, height = round(settings["width"]), round(settings["height"])
    pixels = np.empty((width * height, 3), np.uint8)
    random = np.random.default_rng(_SPECK_SEED)
    for start in range(0, len(pixels), BLOCK_FRAMES):
        part = pixels[start : start + BLOCK_FRAMES]
        row, column = np.divmod(start + np.arange(len(part)), width)
        colour = _colours((column - settings["right"]) / width, (row - settings["down"]) / height)
        part[:] = np.rint(np.clip(128 + settings["contrast"] * (colour - 128), 0, 255))
        chance = random.random(len(part))
        part[chance < settings["specks"]] = 255
        part[chance < settings["specks"] / 2] = 0
    return pixels.reshape(height, width, 3)


def _colours(x: Values, y: Values) -> Values:
    """The scene at these places; it runs from 0 to 1 across and down."""

    def box(left: float, top: float, right: float, bottom: float) -> Values:
        return (left <= x) & (x < right) & (top <= y) & (y < bottom)

    everywhere = np.ones(len(x), bool)
    clouds = 14 * np.sin(17 * x + 3 * np.sin(21 * y)) * np.sin(29 * y + 5 * x)
    grass = 22 * np.sin(310 * x + 9 * np.sin(83 * y)) * np.sin(190 * y + 7 * np.sin(47 * x))
    leaves = 26 * np.sin(150 * x + 4 * np.sin(60 * y)) * np.sin(120 * y)
    window = box(0.2, 0.52, 0.32, 0.66)
    # From back to front: where, the colour, and the shading that is added to it.
    layers = [
        (everywhere, (70, 130, 215), 110 * y + clouds - 20 * x),
        (np.hypot(4 * (x - 0.84), 3 * (y - 0.16)) < 0.3, (255, 240, 150), 0),
        (y > 0.62 + 0.05 * np.sin(7 * x), (70, 140, 60), grass - 90 * (y - 0.7)),
        (box(0.7, 0.5, 0.73, 0.76), (70, 45, 25), 0),
        (np.hypot(4 * (x - 0.715), 3 * (y - 0.44)) < 0.42, (25, 85, 40), leaves),
        (box(0.14, 0.44, 0.52, 0.8), (235, 220, 190), -90 * (x - 0.14)),
        ((y < 0.45) & (y > 0.2 + 1.05 * abs(x - 0.33)), (170, 45, 35), 18 * np.sin(200 * y)),
        (window, (25, 35, 70), 0),
        (window & ((abs(x - 0.26) < 0.005) | (abs(y - 0.59) < 0.007)), (255, 255, 255), 0),
        (box(0.38, 0.56, 0.46, 0.8), (40, 70, 150), 0),
        (box(0.56, 0.8, 1, 0.93) & (np.sin(260 * x**2) > 0), (245, 245, 240), 0),
    ]
    colours = np.zeros((len(x), 3))
    for where, colour, shading in layers:
        colours[where] = np.broadcast_to(shading, x.shape)[where, None] + colour
    return colours
