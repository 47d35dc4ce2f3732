"""The examples in the manual, so that tests can run them."""

import re
from pathlib import Path


def example(page, heading):
    """The first block of Python under a heading."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    return re.search(rf"# {heading}\n.*?```python\n(.*?)```", text, re.DOTALL)[1]
