"""What a triangle covers and interpolates, from the specification's chapters on clipping and rasterization."""

import numpy as np

from fixtures.scenes.geometry import SIDE

SUBPIXELS = 256


def pixel_centers(size=(SIDE, SIDE)):
    return np.meshgrid(np.arange(size[0]) + 0.5, np.arange(size[1]) + 0.5)


def vertices_at(points, colors=(1, 1, 1, 1), z=0.5, w=1, size=(SIDE, SIDE)):
    """Vertices for `geometry.triangles` that land on those points of the framebuffer."""
    points = np.reshape(points, (-1, 2))
    vertices = np.ones((len(points), 8))
    vertices[:, :2], vertices[:, 2], vertices[:, 4:] = points / size * 2 - 1, z, colors
    vertices[:, :4] *= np.reshape(w, (-1, 1))
    return vertices.astype(np.float32)


def coverage(points, size=(SIDE, SIDE)):
    """The pixels that a triangle covers: vertices round to the subpixel grid, and top and left edges win ties."""
    a, b, c = np.rint(np.asarray(points) * SUBPIXELS).astype(np.int64)
    x, y = (np.int64(center * SUBPIXELS) for center in pixel_centers(size))
    area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    corners = (a, b, c) if area > 0 else (a, c, b)
    covered = np.full(x.shape, area != 0)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        dx, dy = end - start
        distance = dx * (y - start[1]) - dy * (x - start[0])
        covered &= (distance > 0) | ((distance == 0) & (dy < 0 or (dy == 0 and dx > 0)))
    return covered


def weights(vertices, nudge=(0, 0)):
    """For each pixel, the mix of the three clip-space vertices that projects to it, scaled so that its w is 1."""
    x, y = pixel_centers()
    targets = np.stack([(x + nudge[0]) / SIDE * 2 - 1, (y + nudge[1]) / SIDE * 2 - 1, np.ones_like(x)], axis=-1)
    return targets @ np.linalg.inv(np.float64(vertices[:, [0, 1, 3]]))


def interpolated(vertices, nudge=(0, 0)):
    """Each pixel's perspective-correct colour, or zeros where the triangle is absent or clipped."""
    mix = weights(vertices, nudge)
    depth = mix @ vertices[:, 2]
    shows = (mix > 0).all(axis=-1) & (depth > 0) & (depth < 1)
    return np.where(shows[..., None], mix @ vertices[:, 4:] / mix.sum(axis=-1, keepdims=True), 0)


def picture(result, width=SIDE):
    """The bytes of an image of four floats a pixel, by row and column."""
    return result.view(np.float32).reshape(-1, width, 4)
