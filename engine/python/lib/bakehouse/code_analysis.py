"""What a piece of metadata Python depends on, read from its syntax tree. Task hashes rest on these rules."""

from __future__ import annotations

import ast
import re
from functools import cache
from typing import TYPE_CHECKING, Any

from bakehouse import library_index
from bakehouse.dialect import dialect

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

add_library_module = library_index.add_module

_VARIABLE_READERS = (".getVar", ".appendVar", ".prependVar", "oe.utils.conditional")
_FLAG_READERS = (".getVarFlag", ".appendVarFlag", ".prependVarFlag")
_TESTS_OF_ALL_WORDS = ("bb.utils.contains", "base_contains")
_TESTS_OF_EACH_WORD = ("bb.utils.contains_any", "bb.utils.filter")
_FUNCTION_RUNNERS = ("bb.build.exec_func", "bb.build.exec_task")
_REFERENCE = re.compile(r"\$\{([a-zA-Z0-9\-_+./~:]+)\}")
_LEAVES = (ast.Name, ast.Constant)
_NOT_LITERAL = object()


def _parse(source: str, filename: str, line: int) -> ast.AST:
    margin = source[: len(source) - len(source.lstrip(" \t\n"))]
    header = "if 1:\n" if margin.endswith((" ", "\t")) else ""
    try:
        return ast.parse(header + source, filename)
    except SyntaxError as error:
        if error.lineno is not None:
            # Python took the text from the file, at the line number that it had within the function.
            error.text = "".join((header + source).split("\n")[error.lineno - 1 : error.lineno])
            error.lineno += line - bool(header)
        raise


def _calls(tree: ast.AST) -> Iterator[ast.Call]:
    """Breadth first: a library's visitor replaces what was found before it, so the order shows in hashes."""
    nodes = [tree]
    for node in nodes:
        if type(node) is ast.Call:
            yield node
        for field in node._fields:
            child = getattr(node, field, None)
            if type(child) is list:
                nodes += [item for item in child if isinstance(item, ast.AST) and type(item) not in _LEAVES]
            elif isinstance(child, ast.AST) and type(child) not in _LEAVES:
                nodes.append(child)


def _dotted_name(node: ast.expr) -> str | None:
    suffix = ""
    while type(node) is ast.Attribute:
        suffix = f".{node.attr}{suffix}"
        node = node.value
    return node.id + suffix if type(node) is ast.Name else None


def _literal(call: ast.Call, position: int) -> Any:
    argument = call.args[position] if position < len(call.args) else None
    return argument.value if type(argument) is ast.Constant else _NOT_LITERAL


class _Findings:
    def __init__(self, source: str, filename: str, line: int, visitors: dict[str, Callable[..., Any]]) -> None:
        self.references: set[str] = set()
        self.execs: set[str] = set()
        self.contains: dict[str, set[str]] = {}
        if not source.strip():
            return
        for call in _calls(_parse(source, filename or "<string>", line)):
            name = _dotted_name(call.func)
            if name in visitors:
                contains, execs, _unreadable = visitors[name](name, call.args)
                self.contains.update(contains)
                self.execs.update(execs)
            elif name:
                self._add_call(name, call)

    def _add_call(self, name: str, call: ast.Call) -> None:
        subject = _literal(call, 0)
        is_text = isinstance(subject, str)
        if name.endswith(_VARIABLE_READERS):
            if is_text:
                self.references.add(subject)
        elif name.endswith(_FLAG_READERS):
            flag = _literal(call, 1)
            if is_text and flag is not _NOT_LITERAL:
                self.references.add(f"{subject}[{flag}]")
        elif name in _TESTS_OF_ALL_WORDS or name in _TESTS_OF_EACH_WORD:
            words = _literal(call, 1)
            if is_text and isinstance(words, str):
                items = [words] if name in _TESTS_OF_ALL_WORDS else words.split()
                self.contains.setdefault(subject, set()).update(items)
            elif is_text:
                self.references.add(subject)
        elif name.endswith(".expand"):
            if is_text:
                self._add_expansion(subject)
        elif name in _FUNCTION_RUNNERS:
            if is_text:
                self.execs.add(subject)
        else:
            self.execs.add(name)

    def _add_expansion(self, text: str) -> None:
        if "${@" not in text:
            self.references.update(_REFERENCE.findall(text))
            return
        import bb.data

        # Inline Python may yield further references, so it really runs, against no variables.
        expansion = bb.data.init().expandWithRefs(text, None)
        self.references.update(expansion.references)
        self.execs.update(expansion.execs)
        for variable, items in expansion.contains.items():
            self.contains.setdefault(variable, set()).update(items)

    def as_json(self) -> dict[str, Any]:
        return {
            "references": sorted(self.references),
            "execs": sorted(self.execs),
            "contains": {variable: sorted(items) for variable, items in self.contains.items()},
        }


_analysed: dict[str, dict[str, Any]] = {}


def analyse(source: str, filename: str = "", line: int = 0) -> dict[str, Any]:
    """The variables that `source` reads, the names it calls, and the words it tests variables for.

    `line` is the number of lines above `source` in its file. The result is shared: do not change it.
    """
    result = _analysed.get(source)
    if result is None:
        result = _analysed[source] = _Findings(source, filename, int(line or 0), library_index.visitors).as_json()
    return result


@cache
def _analyse_library_function(entry: library_index.Entry) -> dict[str, Any]:
    import hashlib
    import inspect

    lines, first_line = inspect.getsourcelines(entry.function)
    source = "".join(lines)
    found = _Findings(source, entry.module.file, first_line - 1, entry.earlier_visitors())
    added: set[str] = getattr(entry.function, "bb_vardeps", set())
    excluded: set[str] = getattr(entry.function, "bb_vardepsexclude", set())
    found.references = (found.references | added) - excluded
    found.execs = {entry.module.qualify(name) for name in found.execs}
    # Signatures hold this digest in place of the text. It moves with the function's line, as BitBake's does.
    digest = hashlib.sha256(("\n" * first_line + source).encode()).hexdigest() if dialect.signsLibraryText else ""
    return {
        **found.as_json(),
        "vardeps": sorted(added),
        "vardepsexclude": sorted(excluded),
        "source": source,
        "digest": digest,
    }


def library_function(name: str) -> dict[str, Any] | None:
    """As `analyse`, plus the `digest` that stands for its text. `references` already obeys its decorators."""
    entry = library_index.entries().get(name)
    return None if entry is None else _analyse_library_function(entry)
