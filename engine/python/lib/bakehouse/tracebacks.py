"""Exceptions as users should see them: the metadata's frames, each with its file, line and source."""

from __future__ import annotations

import itertools
import os
import re
import traceback

from bakehouse.wire import Opaque

_OUR_FILES = os.path.dirname(os.path.dirname(os.path.abspath(__file__))) + os.sep
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_MOST_FRAMES = 30
_BITBAKES_PACKAGES = ("bb", "bs4", "layerindexlib", "ply", "progressbar")


def metadata_frames(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    # The standard library's frames tell a user nothing.
    shown = [frame for frame in frames if not frame.filename.startswith((_OUR_FILES, _STANDARD_LIBRARY, "<"))]
    texts = (f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {frame.line}\n' for frame in shown)
    lines = [text for text, _repeats in itertools.groupby(texts)][-_MOST_FRAMES:]
    if isinstance(error, SyntaxError) and error.filename and not error.filename.startswith("<"):
        lines.append(f'  File "{error.filename}", line {error.lineno}\n    {(error.text or "").strip()}\n')
    return "".join(["Traceback (most recent call last):\n", *lines]) if lines else ""


def text_of(error: BaseException) -> str:
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    output = getattr(error, "output", None) if type(error).__name__ == "CalledProcessError" else None
    if output:
        text += "\nSubprocess output:\n" + (output.decode(errors="replace") if isinstance(output, bytes) else output)
    if absent := _absent_name(error):
        text += (
            f"\nBakehouse does not provide {absent}. If BitBake has it, it is one of the insides that "
            "docs/compatibility.md lists as absent; please report the layer that needs it."
        )
    return text


def _absent_name(error: BaseException) -> str | None:
    """The name in BitBake's packages or of `d` that the error is about."""
    if isinstance(error, AttributeError):
        found = re.match(r"(?:module '(bb(?:\.[\w.]+)?)'|'DataSmart' object) has no attribute '(\w+)'", str(error))
        return found and f"{found[1] or 'd'}.{found[2]}"
    if isinstance(error, ImportError) and error.name and error.name.partition(".")[0] in _BITBAKES_PACKAGES:
        found = re.match(r"cannot import name '(\w+)'", str(error))
        return f"{error.name}.{found[1]}" if found else error.name
    return None


def report(error: BaseException) -> str:
    return f"{metadata_frames(error)}{type(error).__name__}: {text_of(error)}"


def describe(error: BaseException) -> list[object]:
    """The form in which an exception crosses to the engine."""
    names = [kind.__name__ for kind in type(error).__mro__]
    # Skips are frequent and nobody reads their frames.
    frames = "" if "SkipRecipe" in names else metadata_frames(error)
    return [names, text_of(error), frames, Opaque(error), getattr(error, "_engine_error", None)]
