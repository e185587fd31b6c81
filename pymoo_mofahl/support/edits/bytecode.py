"""Reads what a function does and what it uses from its bytecode."""

import ast
import dis
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

LAYOUT = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "PRECALL", "RESUME", "NOT_TAKEN"}
"""Instructions that come and go with the lines and the imports around a function."""


def instructions(code: CodeType) -> tuple[Any, ...]:
    """Return what a function does, for one version of Python."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in LAYOUT]
    offsets = [step.offset for step in steps]
    found: list[Any] = [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]]
    for step in steps:
        value = step.argval
        if step.opcode in dis.hasjrel:
            value = sum(offset < value for offset in offsets)
        elif isinstance(value, CodeType):
            value = instructions(value)
        elif isinstance(value, frozenset):
            value = sorted(map(repr, value))
        found.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), ascii(value)))
    return tuple(found)


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def enclosed(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # An empty cell.
            found[name] = cell.cell_contents
    return found


def global_chains(code: CodeType) -> Iterator[list[str]]:
    """Yield each global name that `code` reads, with the attributes that it then takes."""
    for inner in nested(code):
        chain: list[str] = []
        for step in dis.get_instructions(inner):
            if chain and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                chain.append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                if chain:
                    yield chain
                chain = [step.argval] if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") else []


def texts_in(code: CodeType) -> Iterator[str]:
    """Yield the texts that the code uses, which its docstring is not among."""
    for step in dis.get_instructions(code):
        if step.opcode in dis.hasconst:
            values = step.argval if isinstance(step.argval, tuple) else [step.argval]
            yield from (value for value in values if isinstance(value, str))


def imports_in(code: CodeType) -> list[ast.AST]:
    """Return the imports of a function that has no source."""
    steps = (step for inner in nested(code) for step in dis.get_instructions(inner))
    return [ast.Import([ast.alias(s.argval)]) for s in steps if s.opname == "IMPORT_NAME"]
