"""docs/guide.md shows what the commands really print."""

import re
import shlex
from pathlib import Path

from tui import cli


def test_the_guide_has_real_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (Path(__file__).parents[2] / "docs" / "guide.md").read_text()
    blocks = re.findall(r"```console\n\$ vkcapture (.*?)\n(.*?)```", text, re.DOTALL)
    assert len(blocks) > 5
    for command, shown in blocks:
        assert cli.run(shlex.split(command)) == command.startswith("diff")
        # Steps are numbered by instruction, and compilers differ in those.
        printed, expected = (
            re.sub(r"step \d+|(?m:^ +\d+)(?=  \w+\.frag)", "", each) for each in (capsys.readouterr().out, shown)
        )
        assert re.fullmatch("(?s:.*)".join(map(re.escape, expected.split("…\n"))), printed), printed
    assert cli.run(["demo", "-o", "fixed.png"]) == 2
