"""The parts that views are made of. Whatever text they are given, they show as text."""

from tui.app.widgets.cells import Cell, Note, Span, plain, styled, swatch
from tui.app.widgets.fitted import Fitted
from tui.app.widgets.rows import Rows
from tui.app.widgets.table import Column, Table
from tui.app.widgets.tree import Tree

__all__ = ["Cell", "Column", "Fitted", "Note", "Rows", "Span", "Table", "Tree", "plain", "styled", "swatch"]
