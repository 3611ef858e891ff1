"""A precedence-climbing parser. Operators bind as in Python, but `yield` and `lambda` are plain names."""

import math
import re
from collections.abc import Callable

from modco.simulators._common import RESERVED, InputError, limits, shown, suggestion
from modco.simulators._expressions import operations
from modco.simulators._expressions.operations import COMPARISONS, FUNCTIONS, INFIX, PREFIX
from modco.simulators._expressions.terms import Term
from modco.simulators._expressions.tokens import Token, tokenize
from modco.simulators._parsing import read_quantity

Lookup = Callable[[str], Term]
"""Gives the term that a name stands for, or raises `InputError`."""


_TOLERANCE = (
    "Give a tolerance, as in: abs(a - b) <= 0.01. It may be tight if it needs no simulation, as trials are then "
    "repaired to meet it: for shares that add up to 1, abs(a + b + c - 1) <= 1e-6. To meet it exactly, compute "
    'one variable by a formula instead: c = "1 - a - b" with the constraint c >= 0.'
)

_ANY, _IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(10)
_BINDING = {
    "if": _IF,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
    "**": _POWER,
}


def parse_expression(source: str, lookup: Lookup) -> Term:
    parser = _Parser(source, lookup)
    term = parser.expression(_ANY)
    parser.finish(term)
    return term


def parse_inequality(source: str, lookup: Lookup) -> Term:
    """The amount by which a chain of `<=` and `>=` is missed: negative where it holds with room."""
    if re.search(
        r"(?<![<>=!])=(?![<>=])", re.sub(r"'[^']*'|\"[^\"]*\"", "", source[: limits.EXPRESSION_CHARACTERS])
    ) and not re.search("[<>]", source):
        raise InputError(f"a constraint needs <= or >=, not =. {_TOLERANCE}")
    parser = _Parser(source, lookup)
    operators, operands = parser.chain(parser.expression(_COMPARISON))
    if parser.next.text in RESERVED:
        raise InputError(
            f"a constraint is one inequality or a chain such as 1 <= x <= 2, with no {parser.next.text!r}. "
            "Write several constraints, or put that part in brackets."
        )
    parser.finish(*operands)
    if not operators:
        raise InputError(f"{shown(source)} is not an inequality. Use <= or >=, as in: stress <= 235e6")
    for operator in operators:
        if operator in ("==", "!="):
            raise InputError(f"a constraint needs <= or >=, not {operator}. {_TOLERANCE}")
        if operator in ("<", ">"):
            raise InputError(f"a constraint needs {operator}=, not {operator}. Move the limit if need be.")
    return operations.shortfall(operators, operands)


def parse_condition(source: str, lookup: Lookup) -> Term:
    """1 where comparisons, perhaps joined by `and`, `or` and `not`, hold. Any name may stand in backticks."""
    parser = _Parser(source, lookup, backticks=True)
    term = parser.expression(_ANY)
    parser.finish(term)
    if not parser.is_condition(term):
        raise InputError(f"{shown(source)} is not a comparison. Write one such as: mass <= 2")
    return term.as_number()


class _Parser:
    def __init__(self, source: str, lookup: Lookup, *, backticks: bool = False) -> None:
        self._tokens = tokenize(source, backticks=backticks)[::-1]
        self._conditions: set[Term] = set()
        self._lookup = lookup
        self._depth = 0
        self._last_list = ""
        self._open_calls: list[str] = []

    @property
    def next(self) -> Token:
        return self._tokens[-1]

    def expression(self, above: int) -> Term:
        """Reads on while operators bind more tightly than `above`."""
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"the expression is nested more than {limits.EXPRESSION_DEPTH} deep. "
                "Split it into several formulas."
            )
        term = self._operand(above)
        while _BINDING.get(self.next.text, _ANY) > above:
            term = self._continued(term)
        self._depth -= 1
        return term

    def chain(self, first: Term) -> tuple[list[str], list[Term]]:
        operators, operands = [], [first]
        while self.next.text in COMPARISONS:
            operators.append(self._tokens.pop().text)
            operands.append(self.expression(_COMPARISON))
        return operators, operands

    def finish(self, *results: Term) -> None:
        if self.next.kind != "end":
            raise self._unexpected("an operator such as * or +")
        if length := max(result.length for result in results):
            name, dot, column = self._last_list.partition(".")
            raise InputError(
                f"this gives a list of {length}, but one value is needed. Pick an element, as in "
                f"{name}[0]{dot}{column}, or take sum(), mean(), min() or max() of the list."
            )

    def is_condition(self, term: Term) -> bool:
        return term in self._conditions or {*map(type, term.choices or ())} == {bool}

    def _noted(self, term: Term, *operands: Term) -> Term:
        """A comparison is a condition, and so is a logical operation on conditions."""
        if all(map(self.is_condition, operands)):
            self._conditions.add(term)
        return term

    def _continued(self, left: Term) -> Term:
        if self.next.text in COMPARISONS:
            return self._noted(operations.compare(*self.chain(left)))
        operator = self._tokens.pop().text
        if operator == "if":
            condition = self.expression(_IF)
            self._expect("else")
            return operations.conditional(condition, left, self.expression(_ANY))
        right = self.expression(_SIGN if operator == "**" else _BINDING[operator])
        term = operations.apply(INFIX[operator], left, right)
        return self._noted(term, left, right) if operator in ("and", "or") else term

    def _operand(self, above: int) -> Term:
        token = self.next
        if token.text in ("+", "-") or (token.text == "not" and above <= _NOT):
            self._tokens.pop()
            operand = self.expression(_NOT if token.text == "not" else _SIGN)
            term = operations.apply(PREFIX[token.text], operand)
            return self._noted(term, operand) if token.text == "not" else term
        if self._accept("("):
            inner = self.expression(_ANY)
            self._expect(")")
            return inner
        if token.kind in ("symbol", "end") or token.text in RESERVED:
            raise self._unexpected("a number or a name")
        self._tokens.pop()
        if token.kind == "quoted":
            return self._named(token.text[1:-1])
        if token.kind == "name":
            return self._call(token.text) if self._accept("(") else self._named(token.text)
        return Term.of(token.text[1:-1]) if token.kind == "text" else self._number(token.text)

    def _named(self, name: str) -> Term:
        if (term := self._lookup(name)).length:
            self._last_list = name
        return term

    def _number(self, text: str) -> Term:
        if not (quantity := read_quantity(text)) or not quantity.suffix:
            return _plain_number(text)
        factor, prefix, rest = text.rpartition(quantity.suffix)
        if self._is_defined(name := prefix + rest):
            raise InputError(
                f"{shown(text)} could be {quantity.value:g}, or a product with the job's own {name}. "
                f"Write {quantity.value:g} or {factor} * {name}."
            )
        return Term.of(quantity.value)

    def _is_defined(self, name: str) -> bool:
        try:
            self._lookup(name)
        except InputError:
            return False
        return True

    def _call(self, name: str) -> Term:
        if name not in FUNCTIONS:
            hint = suggestion(name.rpartition(".")[2], FUNCTIONS)
            raise InputError(f"there is no function {shown(name)}. {hint} For a product, write * before (.")
        self._open_calls.append(name)
        arguments = [self.expression(_ANY)]
        while self._accept(","):
            arguments.append(self.expression(_ANY))
        self._expect(")")
        self._open_calls.pop()
        is_within = any(map(operations.takes_lists, self._open_calls))
        if is_within and name in ("min", "max") and arguments[1:] and any(a.length for a in arguments):
            # To NumPy's and MATLAB's users, sum(w * max(x, 0)) goes element by element.
            raise InputError(
                f"{name}() of a list and more could mean one value here, or one for each element. For one value, "
                f"write {name}({name}(a), b). For each element: a if a {'<' if name == 'min' else '>'} b else b"
            )
        return operations.call(name, arguments)

    def _accept(self, text: str) -> bool:
        return self.next.text == text and bool(self._tokens.pop())

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(repr(text))

    def _unexpected(self, wanted: str) -> InputError:
        token = self.next
        if token.kind == "end":
            return InputError(f"the expression ends too early. Add {wanted}.")
        advice = {",": " Write decimals with a point.", ")": " Check that the brackets pair up."}
        return InputError(
            f"{shown(token.text)} at character {token.start + 1} stands where {wanted} should."
            + advice.get(token.text, "")
        )


def _plain_number(text: str) -> Term:
    number = float(text)
    if math.isinf(number):
        raise InputError(f"{shown(text)} is too large. Keep numbers below 1e308.")
    return Term.of(int(number) if text.replace("_", "").isdigit() else number)
