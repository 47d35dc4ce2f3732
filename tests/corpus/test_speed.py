"""The benchmark beside the drivers."""

import subprocess
import sys

from benchmarks.corpus.isolation import WorkError
from benchmarks.speed.tables import table


def test_ratios_get_their_geometric_mean_and_worst_and_a_failed_row_is_shown(capsys):
    def failing():
        raise WorkError("no screen")

    rows = {"a": lambda: [1234.5, 0.5], "b": failing, "c": lambda: [12.34, 8.0]}
    assert not table("Title", "Note.", ["ms", "ratio"], rows)
    assert capsys.readouterr().out.splitlines()[-5:] == [
        "| a | 1,234 | 0.50 |",
        "| b | FAILED: no screen |  |",
        "| c | 12.3 | 8.00 |",
        "| **geometric mean** |  | 2.00 |",
        "| **worst** |  | 8.00 |",
    ]


def test_a_missing_driver_is_named(display, tmp_path):
    command = [sys.executable, "-m", "benchmarks.speed", "--lavapipe", str(tmp_path / "none.json")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "none.json does not exist" in done.stderr
