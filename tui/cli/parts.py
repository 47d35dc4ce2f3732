"""The options that choose an image, or a part of one."""

from typing import Annotated

import typer

_TARGET = "color0, depth, stencil, input0, resolve0, texture0... of the event, or a resource's id or name."

Target = Annotated[str | None, typer.Option(metavar="T", help=_TARGET)]
Level = Annotated[int | None, typer.Option(metavar="N", help="The mip level; by default the target's own.")]
Layer = Annotated[int | None, typer.Option(metavar="N", help="The layer, view, cube face or 3D slice.")]
Sample = Annotated[int | None, typer.Option(metavar="N", help="One sample of a multisampled image.")]
