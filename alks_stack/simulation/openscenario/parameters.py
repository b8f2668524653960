"""Typed parameters and variables, their scopes and their constraints."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.parsing.xml import Element
from alks_stack.core.parsing.xml_reader import Reader, to_boolean, to_number
from alks_stack.simulation.openscenario.expressions import evaluate

Value = float | bool | str

_TOLERANCE = 1e-9  # so that 0.1 + 0.2 is not greater than 0.3
RULES: dict[str, Callable[[float, float], bool]] = {
    "equalTo": lambda a, b: abs(a - b) <= _TOLERANCE,
    "notEqualTo": lambda a, b: abs(a - b) > _TOLERANCE,
    "greaterThan": lambda a, b: a > b + _TOLERANCE,
    "greaterOrEqual": lambda a, b: a >= b - _TOLERANCE,
    "lessThan": lambda a, b: a < b - _TOLERANCE,
    "lessOrEqual": lambda a, b: a <= b + _TOLERANCE,
}
_SIGNS = dict(zip(RULES, ("=", "≠", ">", "≥", "<", "≤"), strict=True))
_INTEGER_RANGES = {
    "int": (-(2**31), 2**31 - 1),
    "integer": (-(2**31), 2**31 - 1),
    "unsignedInt": (0, 2**32 - 1),
    "unsignedShort": (0, 2**16 - 1),
}
TYPES = ("double", "string", "boolean", "dateTime", *_INTEGER_RANGES)


def parse_value(kind: str, text: str) -> Value:
    """The value of that type. The caller puts the name in front of an InputError's message."""
    if kind in ("string", "dateTime"):
        return text
    value = to_boolean(text) if kind == "boolean" else to_number(text)
    if kind in _INTEGER_RANGES:
        low, high = _INTEGER_RANGES[kind]
        if value is None or value != int(value) or not low <= value <= high:
            raise InputError(f"must be a whole number of type {kind}, not {text!r}.")
    if value is None:
        wanted = "true or false" if kind == "boolean" else "a number"
        raise InputError(f"must be {wanted}, not {text!r}.")
    return value


def format_value(value: Value) -> str:
    if isinstance(value, str):
        return value
    return str(value).lower() if isinstance(value, bool) else repr(value).removesuffix(".0")


def satisfies(value: Value, rule: str, text: str) -> bool:
    """Strings that spell numbers, as lane ids do, compare as numbers."""
    a = to_number(value) if isinstance(value, str) else value
    b = to_boolean(text) if isinstance(value, bool) else to_number(text)
    if a is not None and b is not None:
        return RULES[rule](a, b)
    if not isinstance(value, str):
        raise InputError(f"{format_value(value)} cannot be compared with {text!r}.")
    return RULES[rule]((value > text) - (value < text), 0)


class Scope:
    """The parameters in force at an element. Calling it resolves `$name` or `${expression}`."""

    def __init__(self, outer: "Scope | None" = None) -> None:
        self.values: dict[str, Value] = dict(outer.values) if outer else {}

    def __call__(self, text: str) -> str:
        if not text.startswith("${"):
            return format_value(self._value(text[1:]))
        if not text.endswith("}"):
            raise InputError("an expression that starts with '${' must end with '}'.")
        return format_value(evaluate(text[2:-1], self._number))

    def resolve(self, text: str) -> str:
        return self(text.strip()) if text.lstrip()[:1] == "$" else text

    def _value(self, name: str) -> Value:
        if name not in self.values:
            raise InputError(f"unknown parameter '{name}'{suggestion(name, self.values)}")
        return self.values[name]

    def _number(self, name: str) -> float:
        value = self._value(name)
        number = to_number(value) if isinstance(value, str) else value
        if number is None:
            raise InputError(f"parameter '{name}' is {value!r}, which is not a number.")
        return number


class Declaration(NamedTuple):
    """A parameter as declared. One group of constraints must hold, with all its members."""

    name: str
    kind: str
    default: str
    constraints: tuple[tuple[tuple[str, str], ...], ...]  # rule and value
    element: Element


def read_declarations(owner: Reader) -> list[Declaration]:
    """The values are left as written, since each may depend on the ones before it."""
    declarations: dict[str, Declaration] = {}
    for group in owner.children("ParameterDeclarations"):
        group.substitute = None
        for node in group.children("ParameterDeclaration"):
            name = node.text("name").removeprefix("$")
            constraints = tuple(
                tuple(
                    (x.word("rule", RULES), x.text("value")) for x in g.children("ValueConstraint")
                )
                for g in node.children("ConstraintGroup")
            )
            kind, default = node.word("parameterType", TYPES), node.text("value")
            declaration = Declaration(name, kind, default, constraints, node.element)
            if (
                declarations.setdefault(name, declaration)._replace(element=node.element)
                != declaration
            ):
                raise node.error(f"parameter '{name}' is declared twice, and differently.")
    return list(declarations.values())


def bind(
    declarations: Sequence[Declaration], given: Mapping[str, str], outer: Scope | None = None
) -> Scope:
    scope = Scope(outer)
    for name, kind, default, _, element in declarations:
        try:
            text = scope.resolve(given.get(name, default))
        except InputError as error:
            raise element.error(str(error)) from None
        try:
            scope.values[name] = parse_value(kind, text)
        except InputError as error:
            raise element.error(f"parameter '{name}' {error}") from None
    return scope


def first_violation(declarations: Sequence[Declaration], scope: Scope) -> Declaration | None:
    for declaration in declarations:
        value = scope.values[declaration.name]
        try:
            if declaration.constraints and not any(
                all(satisfies(value, rule, scope.resolve(text)) for rule, text in group)
                for group in declaration.constraints
            ):
                return declaration
        except InputError as error:
            raise declaration.element.error(str(error)) from None
    return None


def enter_scope(node: Reader, given: Mapping[str, str] | None = None) -> Scope:
    """Puts a node's own parameters in force for it and its children. Call it before all else."""
    declarations, given = read_declarations(node), given or {}
    names = [declaration.name for declaration in declarations]
    for name in given:
        if name not in names:
            where = declarations[0].element if declarations else node.element
            raise where.error(f"no parameter '{name}' is declared{suggestion(name, names)}")
    outer = node.substitute if isinstance(node.substitute, Scope) else None
    if outer and not declarations:
        return outer
    node.substitute = scope = bind(declarations, given, outer)
    if broken := first_violation(declarations, scope):
        allowed = ", or ".join(
            " and ".join(f"{_SIGNS[rule]} {scope.resolve(text)}" for rule, text in group)
            for group in broken.constraints
        )
        value = format_value(scope.values[broken.name])
        raise broken.element.error(f"parameter '{broken.name}' is {value} but must be {allowed}.")
    return scope
