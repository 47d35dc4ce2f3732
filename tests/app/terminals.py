"""What a terminal makes of kitty and sixel graphics, written from the protocols and apart from the encoders."""

import base64
import re
import zlib

import numpy as np

_SEQUENCE = re.compile(r"\x1b\[(\d+);(\d+)H|\x1b_G([^;\x1b]*);?([^\x1b]*)\x1b\\|\x1bP[\d;]*q([^\x1b]*)\x1b\\")
_SIXEL_COMMAND = re.compile(r"#(\d+);2;(\d+);(\d+);(\d+)|#(\d+)|(?:!(\d+))?([?-~])|([$-])")


def from_sixel(body):
    """-1 where nothing is drawn."""
    attributes = re.match(r'"1;1;(\d+);(\d+)', body)
    pixels, palette = np.full((int(attributes[2]), int(attributes[1]), 3), -1), {}
    x, y, at = 0, 0, attributes.end()
    while at < len(body):
        command = _SIXEL_COMMAND.match(body, at)
        defined, *percents, chosen, count, symbol, move = command.groups()
        at = command.end()
        if defined:
            palette[int(defined)] = [round(int(each) * 2.55) for each in percents]
        elif chosen:
            color = palette[int(chosen)]
        elif move:
            x, y = 0, y + 6 * (move == "-")
        else:
            start, x = x, x + int(count or 1)
            assert x <= pixels.shape[1]
            for bit in range(6):
                if ord(symbol) - 63 >> bit & 1:
                    pixels[y + bit, start:x] = color
    return pixels


class Terminal:
    def __init__(self, columns, rows, cell):
        self._cell, self._blank = cell, np.full((rows * cell[1], columns * cell[0], 3), -1)
        self.images, self.received = {}, 0
        """Each with its place, by kitty's id or for sixels by the place."""

    def write(self, text):
        place, keys, data = (0, 0), {}, ""
        for row, column, control, payload, sixels in _SEQUENCE.findall(text):
            if row:
                place = ((int(row) - 1) * self._cell[1], (int(column) - 1) * self._cell[0])
            elif sixels:
                self._receive(place, place, from_sixel(sixels))
            else:
                assert len(payload) <= 4096
                keys, data = keys | dict(pair.split("=") for pair in control.split(",")), data + payload
                if keys.get("m") != "1":
                    self._kitty(place, keys, data)
                    keys, data = {}, ""

    def _kitty(self, place, keys, data):
        assert keys["q"] == "2", "an answer would arrive as keys"
        if keys["a"] == "d":
            del self.images[keys["i"]]
        else:
            assert (keys["a"], keys["f"], keys["o"]) == ("T", "24", "z")
            pixels = np.frombuffer(zlib.decompress(base64.b64decode(data)), np.uint8)
            self._receive(keys["i"], place, pixels.reshape(int(keys["v"]), int(keys["s"]), 3))

    def _receive(self, name, place, pixels):
        self.images.pop(name, None)
        self.images[name] = place, pixels
        self.received += 1

    @property
    def screen(self):
        screen = self._blank.copy()
        for (y, x), pixels in self.images.values():
            screen[y : y + len(pixels), x : x + pixels.shape[1]] = pixels
        return screen
