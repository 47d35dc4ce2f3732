"""A coverage-guided run on one parser: `python -m tests.fuzz reader|spirv [libFuzzer's options]`.

An input that crashes, hangs or passes the memory cap is saved in build/fuzz, and can be given as an argument.
"""

import resource
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["vkcapture.format", "replayer"]):
    from tests.fuzz import parsers

_CAP_MEGABYTES = 2048
_OPTIONS = ["-max_total_time=600", "-timeout=20", "-max_len=8192", "-print_final_stats=1"]


def main(name, *options):
    corpus = Path("build/fuzz") / name
    corpus.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        seeds = parsers.spirv_seeds() if name == "spirv" else parsers.capture_seeds(Path(folder))
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    path = corpus.with_suffix(".vkcap")
    targets = {"reader": lambda data: parsers.read_capture(data, path), "spirv": parsers.parse_spirv}
    # libFuzzer looks at resident memory once a second; this also catches one huge request.
    resource.setrlimit(resource.RLIMIT_AS, (2 * _CAP_MEGABYTES << 20,) * 2)
    inputs = [] if any(not each.startswith("-") for each in options) else [str(corpus)]
    capped = [f"-rss_limit_mb={_CAP_MEGABYTES}", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], *_OPTIONS, *capped, *options, *inputs], targets[name])
    atheris.Fuzz()


if sys.argv[1:2] not in (["reader"], ["spirv"]):
    sys.exit(__doc__)
main(*sys.argv[1:])
