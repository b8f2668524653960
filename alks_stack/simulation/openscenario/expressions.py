"""The arithmetic and logic of `${...}`, by a parser of its own that can run nothing else."""

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache

from alks_stack.core.errors import InputError, suggestion

MAX_TOKENS = 500
MAX_NESTING = 32

Lookup = Callable[[str], float]
Expression = Callable[[Lookup], float]

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\$?\w+|\S")
_CONSTANTS = {"pi": math.pi, "true": True, "false": False}
_FUNCTIONS: dict[str, tuple[int, Callable[..., float]]] = {
    "round": (1, lambda x: math.copysign(math.floor(abs(x) + 0.5), x)),
    "floor": (1, math.floor),
    "ceil": (1, math.ceil),
    "sqrt": (1, math.sqrt),
    "sin": (1, math.sin),
    "cos": (1, math.cos),
    "tan": (1, math.tan),
    "asin": (1, math.asin),
    "acos": (1, math.acos),
    "atan": (1, math.atan),
    "sign": (1, lambda x: (x > 0) - (x < 0)),
    "abs": (1, abs),
    "pow": (2, math.pow),
    "max": (2, max),
    "min": (2, min),
}
_NOT_BINDING, _MINUS_BINDING = 3, 6
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "or": (1, lambda a, b: bool(a or b)),
    "and": (2, lambda a, b: bool(a and b)),
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, operator.truediv),
    "%": (5, math.fmod),
}


def evaluate(text: str, lookup: Lookup) -> float:
    """The value of what stands between the braces: a finite number, or a bool."""
    try:
        value = _compile(text)(lookup)
        if math.isfinite(value):
            return value
    except ZeroDivisionError:
        raise InputError(f"{_shown(text)} divides by zero.") from None
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{_shown(text)} has no finite value.")


def _shown(text: str) -> str:
    text = " ".join(text.split())
    return f"the expression '{text if len(text) <= 60 else text[:60] + '…'}'"


@lru_cache(maxsize=4096)
def _compile(text: str) -> Expression:
    parser = _Parser(text)
    expression = parser.expression(0, 0)
    parser.expect("")
    return expression


class _Parser:
    """Precedence climbing. The empty symbol is the end."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        if len(self._tokens) > MAX_TOKENS:
            raise InputError(f"{_shown(text)} is longer than the limit of {MAX_TOKENS} symbols.")

    def expect(self, symbol: str) -> None:
        if self._tokens[-1] != symbol:
            raise self._unexpected(self._tokens[-1])
        self._tokens.pop()

    def _unexpected(self, symbol: str) -> InputError:
        problem = f"has an unexpected '{symbol}'" if symbol else "ends too soon"
        return InputError(f"{_shown(self._text)} {problem}.")

    def expression(self, binding: int, depth: int) -> Expression:
        if depth > MAX_NESTING:
            raise InputError(f"{_shown(self._text)} nests deeper than the limit of {MAX_NESTING}.")
        left = self._operand(depth + 1)
        while self._tokens[-1] in _OPERATORS and _OPERATORS[self._tokens[-1]][0] > binding:
            strength, function = _OPERATORS[self._tokens.pop()]
            left = _binary(function, left, self.expression(strength, depth + 1))
        return left

    def _operand(self, depth: int) -> Expression:
        symbol = self._tokens.pop()
        if symbol == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if symbol == "-":
            return _unary(operator.neg, self.expression(_MINUS_BINDING, depth))
        if symbol == "not":
            return _unary(operator.not_, self.expression(_NOT_BINDING, depth))
        if symbol in _FUNCTIONS:
            return self._call(symbol, depth)
        if re.match(r"\$\w", symbol):
            return lambda lookup: lookup(symbol[1:])
        if symbol in _CONSTANTS or re.match(r"\.?[0-9]", symbol):
            value = _CONSTANTS[symbol] if symbol in _CONSTANTS else float(symbol)
            return lambda _: value
        if symbol.isidentifier():
            hint = suggestion(symbol, _FUNCTIONS)
            raise InputError(f"'{symbol}' is no function, and parameters start with ${hint}")
        raise self._unexpected(symbol)

    def _call(self, name: str, depth: int) -> Expression:
        count, function = _FUNCTIONS[name]
        self.expect("(")
        first = self.expression(0, depth)
        if count == 2:
            self.expect(",")
            call = _binary(function, first, self.expression(0, depth))
        else:
            call = _unary(function, first)
        self.expect(")")
        return call


def _unary(function: Callable[[float], float], operand: Expression) -> Expression:
    return lambda lookup: function(operand(lookup))


def _binary(function: Callable[[float, float], float], a: Expression, b: Expression) -> Expression:
    return lambda lookup: function(a(lookup), b(lookup))
