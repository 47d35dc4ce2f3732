"""Images as half blocks: a cell shows two pixels, one above the other, which makes them about square."""

from PIL import Image
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip


def fitted(image: Image.Image, columns: int, rows: int) -> Image.Image:
    """The largest that fits. Shrinking averages; enlarging is by a whole factor, so that texels stay square."""
    scale = min(columns / image.width, 2 * rows / image.height)
    scale = int(scale) or scale
    size = (max(round(image.width * scale), 1), max(round(image.height * scale), 1))
    return image.resize(size, Image.Resampling.NEAREST if scale >= 1 else Image.Resampling.BOX)


def half_blocks(image: Image.Image | None, columns: int, rows: int, background: Style) -> list[Strip]:
    """Centred in that many cells."""
    blank = Strip.blank(columns, background)
    if image is None or min(columns, rows) < 1:
        return [blank] * rows
    image = fitted(image, columns, rows)
    data, width = image.tobytes(), image.width
    colors: list[Color | None] = [Color.from_rgb(*data[at : at + 3]) for at in range(0, len(data), 3)]
    colors += [background.bgcolor] * width * (image.height % 2)
    margin, lines = Segment(" " * ((columns - width) // 2), background), []
    for start in range(0, len(colors), 2 * width):
        pairs = zip(colors[start : start + width], colors[start + width : start + 2 * width], strict=True)
        cells = (Segment("▀", Style.from_color(upper, lower)) for upper, lower in pairs)
        lines.append(Strip([margin, *cells]).extend_cell_length(columns, background))
    above = (rows - len(lines)) // 2
    return [*[blank] * above, *lines, *[blank] * (rows - above - len(lines))]
