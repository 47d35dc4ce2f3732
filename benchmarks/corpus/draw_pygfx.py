"""Draws one of pygfx's validation scenes off screen. Usage: draw_pygfx.py SCENE.py FRAMES

This runs in the environment that has pygfx, so it imports nothing of ours.
"""

import runpy
import sys

if __name__ == "__main__":
    path, frames = sys.argv[1:]
    scene = runpy.run_path(path)
    for _ in range(int(frames)):
        scene["renderer"].target.draw()
