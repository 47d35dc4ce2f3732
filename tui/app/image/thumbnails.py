"""Small pictures."""

from collections.abc import Sequence

from tui.app.image.bitmap import Bitmap
from tui.app.image.blocks import Label
from tui.app.image.protocols import Pixels
from tui.app.image.scene import Rgb, Scene
from tui.app.image.viewport import Point, Viewport


class Thumbnail(Bitmap):
    """A whole picture, as large as fits, in the middle."""

    def __init__(self, scene: Scene | None = None, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.scene = scene

    def show(self, scene: Scene | None) -> None:
        if scene is not self.scene:
            self.scene = scene
            self.redraw()

    def draw(self, size: Point, background: Rgb) -> tuple[Pixels, Sequence[Label]] | None:
        if self.scene is None:
            return None
        return self.scene.draw(Viewport(self.scene.size, size), background, self.cell[0]), ()
