"""A shader as a text file for the user to change."""

import re
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from replayer.debug.listing import STAGE_OF, ShaderListing
from replayer.errors import UsageError
from replayer.session.compiling import STAGE_SUFFIXES, is_text
from replayer.session.edits import Edit, ReplaceShader
from replayer.shader.binary import instructions
from replayer.shader.program import module_of
from vkcapture.shader_tools import ShaderError, disassemble, run_tool

_SUFFIXES = {STAGE_OF[model]: suffix for model, suffix in STAGE_SUFFIXES.items()}
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]*)[">].*$', re.MULTILINE)
_ALLOWS_INCLUDES = re.compile(r"^[ \t]*#[ \t]*extension[ \t]+\w*include\w*[ \t]*:[ \t]*\w+", re.MULTILINE)
_SPLICE = r"(?:\\\n)*"
_WORD = re.compile(rf"(?<![A-Za-z_]){_SPLICE.join('include')}(?!\w)")
_VERSION_LINE = re.compile(r"^[ \t]*#[ \t]*version\b.*\n", re.MULTILINE)
_DEFINITION = re.compile(r"(?:// OpModuleProcessed )?define-macro (\w+)(?:=(.*))?")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _with_includes_in_place(listing: ShaderListing) -> str:
    """Each embedded file is put where it is first included."""
    main, *others = listing.sources
    unused = {each.name: each for each in others}

    def included(directive: re.Match[str]) -> str:
        tail = directive[1].rpartition("../")[2].removeprefix("./")
        name = next((name for name in unused if f"/{name}".endswith(f"/{tail}")), None)
        return f"// {directive[1]} is left out here" if name is None else expanded(unused.pop(name).lines)

    def expanded(lines: list[str]) -> str:
        return _INCLUDE.sub(included, "\n".join(lines))

    return expanded(main.lines) + "\n"


def _with_definitions(text: str, code: bytes) -> str:
    """Those from the compiler's command line."""
    notes = (each.args[-1] for each in instructions(code) if each.op in ("OpModuleProcessed", "OpSource"))
    found = (_DEFINITION.fullmatch(line) for note in notes for line in str(note).split("\n"))
    lines = "".join(dict.fromkeys(f"#define {each[1]} {each[2] or ''}".rstrip() + "\n" for each in found if each))
    return _VERSION_LINE.sub(lambda version: version[0] + lines, text, 1)


def _harmless(text: str) -> str:
    """Text from a capture must not make the compiler read this machine's files, however a directive is spelt. So the
    word is renamed wherever it still stands, and the extension that allows the directive is taken out."""
    text = _ALLOWS_INCLUDES.sub("", _CONTROL.sub(" ", re.sub(r"\r+\n?", "\n", text)).replace("\ufeff", ""))
    return _WORD.sub("include_", text)


def _glsl_of(listing: ShaderListing) -> str | None:
    if listing.language in ("GLSL", "ESSL") and listing.sources:
        return _with_definitions(_with_includes_in_place(listing), listing.spirv)
    options = ["--vulkan-semantics", "--stage", _SUFFIXES[listing.stage], "--entry", listing.entry_point]
    with suppress(ShaderError):
        return run_tool("spirv-cross", options, "shader.spv", listing.spirv).decode(errors="replace")
    return None


def _written(listing: ShaderListing, folder: Path, *, assembly: bool) -> Path:
    """A file that is already there holds the user's work, and is left as it is unless it is empty."""
    glsl = None if assembly else _glsl_of(listing)
    entry = "" if listing.entry_point == "main" else "-" + re.sub(r"[^A-Za-z0-9]", "_", listing.entry_point)[:64]
    path = folder / f"{listing.id}{entry}.{_SUFFIXES[listing.stage]}{'.spvasm' * (glsl is None)}"
    try:
        if not (path.exists() and path.read_bytes().strip()):
            text = _harmless(glsl or disassemble(listing.spirv))
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
    except ShaderError as error:
        raise UsageError(f"cannot disassemble shader {listing.id}: {error}") from None
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    return path


def _origin_of(in_force: Sequence[Edit], listing: ShaderListing) -> ReplaceShader | None:
    return next((each for each in in_force if isinstance(each, ReplaceShader) and each.new_id == listing.id), None)


def draft_file(in_force: Sequence[Edit], listing: ShaderListing, folder: Path, *, assembly: bool) -> Path:
    """For a shader that is itself a replacement, work goes on in its file."""
    earlier = _origin_of(in_force, listing)
    if earlier and not assembly and is_text(Path(earlier.file)):
        return Path(earlier.file)
    return _written(listing, folder, assembly=assembly)


def replacement_of(
    in_force: Sequence[Edit], listing: ShaderListing, file: str | PathLike[str], first_frame: int | None
) -> ReplaceShader:
    if earlier := _origin_of(in_force, listing):
        return ReplaceShader(earlier.shader, file, earlier.first_frame)
    several = len(module_of(listing.spirv).entry_points) > 1
    return ReplaceShader(listing.id + f":{listing.entry_point}" * several, file, first_frame)
