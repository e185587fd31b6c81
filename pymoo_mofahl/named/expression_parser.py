"""Reads rules, conditions and formulas into trees. Nothing is ever given to `eval`.

Names and texts are replaced by placeholders, so that Python's own parser accepts any name. Only the
listed kinds of node are then taken from its tree.
"""

import ast
import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.named.expressions import COMPARISONS, FUNCTIONS, Node, constant, degree
from pymoo_mofahl.support import checks

MOST_TOKENS, DEEPEST = 1000, 40
TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |`(?P<quoted>[^`]*)`|(?P<text>'[^']*'|"[^"]*")
    |(?P<sign>\*\*|<=|>=|==|!=|[-+*/%^<>(),\u2264\u2265\u2260\u2212\u00d7])
    |(?P<word>(?:\w|[^\x00-\x7f\s\u2264\u2265\u2260\u2212\u00d7])+)|(?P<other>\S))""",
    re.VERBOSE,
)
SPELLINGS = {"^": "**", "\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u2212": "-", "\xd7": "*"}
TRUTHS = {"true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
SIGNS: dict[type, str] = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"}
SIGNS |= {ast.And: "and", ast.Or: "or", ast.Eq: "==", ast.NotEq: "!="}
SIGNS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def parse(text: Any, variables: Mapping[str, Variable], outputs: Collection[str] = ()) -> Node:
    """Return the tree of `text`. An error is a phrase that follows the expression's place.

    >>> parse("2 * `flow rate` + 1", {}, ["flow rate"])
    ('sum', ('*', ('number', 2.0), ('name', 'flow rate')), ('number', 1.0))
    """
    if not isinstance(text, str):
        raise ValueError(f"must be an expression in quotes, got {text!r}")
    return Parser(variables, outputs).read(text)


def parse_condition(text: Any, variables: Mapping[str, Variable], outputs: Collection[str]) -> Node:
    tree = parse(text, variables, outputs)
    is_switch = tree[0] == "name" and getattr(variables.get(tree[1]), "kind", "") == "binary"
    if not is_switch and tree[0] not in (*COMPARISONS, "and", "or", "not", "option"):
        raise ValueError("must be a comparison, such as a + b <= 1")
    return tree


class Parser:
    def __init__(self, variables: Mapping[str, Variable], outputs: Collection[str]) -> None:
        self.variables = variables
        self.names = {unicodedata.normalize("NFKC", n): n for n in (*variables, *outputs)}
        self.names |= {name: name for name in (*variables, *outputs)}
        self.tokens: dict[str, tuple[str, str]] = {}
        self.n_nodes = 0

    def read(self, text: str) -> Node:
        words: list[str] = []
        for match in TOKEN.finditer(text.rstrip()):
            kind = str(match.lastgroup)
            token = match[kind]
            if len(words) == MOST_TOKENS:
                raise ValueError(f"is longer than the limit of {MOST_TOKENS:,} names and signs")
            if kind == "other":
                hints = {"=": "; write == to compare", "&": "; write and", "|": "; write or"}
                raise ValueError(f"cannot hold {token!r}{hints.get(token, '')}")
            if kind == "sign" or (kind == "word" and token in ("and", "or", "not")):
                words.append(SPELLINGS.get(token, token))
            else:
                words.append(f"t{len(words)}")
                self.tokens[words[-1]] = kind, token[1:-1] if kind == "text" else token
        try:
            return self.node(ast.parse(" ".join(words), mode="eval").body, 0)
        except SyntaxError as error:
            if "nested" in error.msg:
                raise self.too_deep() from None
            spaced = [name for name in self.names if not name.isidentifier() and name in text]
            hint = f"; write `{spaced[0]}` between backticks" if spaced else ""
            raise ValueError(f"is incomplete, or lacks a sign or a bracket{hint}") from None
        except (RecursionError, MemoryError):
            raise self.too_deep() from None

    def too_deep(self) -> ValueError:
        return ValueError(f"is nested deeper than the limit of {DEEPEST} levels")

    def node(self, tree: ast.expr, depth: int) -> Node:
        if depth > DEEPEST:
            raise self.too_deep()
        self.n_nodes += 1
        if self.n_nodes > 4 * MOST_TOKENS:  # The middle of a < b < c counts twice, at every level.
            raise ValueError(
                f"has more than the limit of {4 * MOST_TOKENS:,} parts once its chains of "
                "comparisons are written out; give the inner ones names, as formulas"
            )
        node = self.unfolded(tree, depth + 1)
        if node[0] == "number" or degree(node) == 0:
            if not math.isfinite(value := constant(node)):
                raise ValueError("has a part that is too large, or is no number")
            return ("number", value)
        return node

    def unfolded(self, tree: ast.expr, depth: int) -> Node:
        match tree:
            case ast.Name(id=token):
                return self.leaf(*self.tokens[token])
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = []  # A long sum is flat, so that it does not count as deep.
                while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
                    term = self.node(tree.right, depth)
                    terms.append(("negative", term) if isinstance(tree.op, ast.Sub) else term)
                    tree = tree.left
                return ("sum", self.node(tree, depth), *reversed(terms))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in SIGNS:
                return (SIGNS[type(op)], self.node(left, depth), self.node(right, depth))
            case ast.UnaryOp(op=op, operand=operand):
                kind = {ast.USub: "negative", ast.Not: "not", ast.UAdd: "sum"}[type(op)]
                return (kind, self.node(operand, depth))
            case ast.BoolOp(op=joint, values=values):
                return (SIGNS[type(joint)], *(self.node(value, depth) for value in values))
            case ast.Compare(left=left, ops=ops, comparators=rest):
                links = zip(ops, [left, *rest], rest, strict=False)
                chain = [self.comparison(SIGNS[type(op)], a, b, depth) for op, a, b in links]
                return chain[0] if len(chain) == 1 else ("and", *chain)
            case ast.Call(func=ast.Name(id=token), args=args, keywords=[]):
                return self.call(self.tokens[token][1], [self.node(arg, depth) for arg in args])
        raise ValueError("holds something that is neither arithmetic nor a comparison")

    def name(self, token: str) -> str | None:
        return self.names.get(token) or self.names.get(unicodedata.normalize("NFKC", token))

    def leaf(self, kind: str, token: str) -> Node:
        if kind == "number":
            return ("number", float(token.replace("_", "")))
        if (name := self.name(token)) is None:
            if token in TRUTHS:
                return ("number", TRUTHS[token])
            is_option = any(token in variable.labels for variable in self.variables.values())
            if is_option and kind == "word":
                raise ValueError(f"has the option {token} without quotes; write '{token}'")
            hint = checks.suggestion(token, set(self.names.values()))
            raise ValueError(f"has the unknown name {token!r}; {hint}")
        if name not in self.variables or not (options := self.variables[name].options):
            return ("name", name)
        if not all(isinstance(option, Real) for option in options):
            example = f"{name} == {self.variables[name].labels[0]!r}"
            raise ValueError(f"uses {name} as a number; compare it, as in {example}")
        return ("option", name, tuple(map(float, options)))

    def call(self, name: str, arguments: list[Node]) -> Node:
        if name not in FUNCTIONS:
            hint = checks.suggestion(name, FUNCTIONS)
            raise ValueError(f"calls the unknown function {name!r}; {hint}")
        takes_many = name in ("min", "max", "nonzero")
        if not arguments or (len(arguments) > 1 and not takes_many):
            wanted = "at least 1 value" if takes_many else "1 value"
            raise ValueError(f"must give {name} {wanted}, got {len(arguments)}")
        return (name, *arguments)

    def worded(self, tree: ast.expr) -> Variable | None:
        """Return the variable that `tree` names, if its options are not all numbers."""
        kind, token = self.tokens[tree.id] if isinstance(tree, ast.Name) else ("number", "")
        variable = None if kind == "number" else self.variables.get(self.name(token) or "")
        is_worded = variable and not all(isinstance(o, Real) for o in variable.options)
        return variable if is_worded else None

    def comparison(self, sign: str, left: ast.expr, right: ast.expr, depth: int) -> Node:
        """Options that are words are compared by their index among one variable's options."""
        sides = (left, right)
        is_text = [isinstance(s, ast.Name) and self.tokens[s.id][0] == "text" for s in sides]
        if is_text == [True, False] and self.worded(right):
            variable = self.worded(right)
        else:
            variable = self.worded(left) or self.worded(right)
        if variable is None:
            return (sign, self.node(left, depth), self.node(right, depth))
        if variable.kind == "choice" and sign not in ("==", "!="):
            raise ValueError(f"orders the options of {variable.name}; use == or !=, or levels")
        return (sign, self.index(left, variable), self.index(right, variable))

    def index(self, tree: ast.expr, variable: Variable) -> Node:
        kind, token = self.tokens[tree.id] if isinstance(tree, ast.Name) else ("", "?")
        labels, other = variable.labels, self.worded(tree)
        if token in labels and (other is None or (kind == "text" and other is not variable)):
            return ("number", float(labels.index(token)))
        if other is None:
            hint = checks.suggestion(token, labels)
            raise ValueError(f"has {token!r}, which is no option of {variable.name}; {hint}")
        places = (labels.index(word) if word in labels else -1 for word in other.labels)
        return ("option", other.name, tuple(map(float, places)))
