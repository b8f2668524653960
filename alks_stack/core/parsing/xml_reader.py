"""Typed values from parsed XML, by a reader that notices what nobody read."""

from collections.abc import Callable, Collection
from difflib import get_close_matches
from math import inf, isfinite

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.parsing.xml import Element

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def to_number(text: str) -> float | None:
    """The finite number that the text spells, if it does."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if isfinite(value) and "_" not in text else None


def to_boolean(text: str) -> bool | None:
    return _BOOLEANS.get(text.strip().lower())


class Reader:
    """Reads one element, and records which attributes and children were asked for.

    `finish` then refuses whatever is left, so that nothing in a file is ignored by accident.
    An attribute with no default is required. Attributes that start with `$` pass through
    `substitute`, which children inherit.
    """

    __slots__ = ("_asked", "_skipped", "_visited", "element", "substitute", "tag")

    def __init__(self, element: Element, substitute: Callable[[str], str] | None = None) -> None:
        self.element = element
        self.tag = element.tag
        self.substitute = substitute
        self._asked: set[str] = set()
        self._visited: dict[Element, Reader] = {}
        self._skipped = False

    def error(self, problem: str) -> InputError:
        return self.element.error(problem)

    def has(self, name: str) -> bool:
        self._asked.add(name)
        return name in self.element.attrib

    def text(self, name: str, default: str | None = None) -> str:
        self._asked.add(name)
        value = self.element.attrib.get(name)
        if value is None:
            if default is None:
                raise self.error(f"<{self.tag}> needs the attribute '{name}'.")
            return default
        if self.substitute and value.lstrip()[:1] == "$":
            try:
                return self.substitute(value.strip())
            except InputError as error:
                raise self.error(str(error)) from None
        return value

    def number(
        self, name: str, default: float | None = None, *, low: float = -inf, high: float = inf
    ) -> float:
        if default is not None and not self.has(name):
            return default
        text = self.text(name)
        value = to_number(text)
        if value is None:
            raise self._bad_value(name, text, "a number")
        if not low <= value <= high:
            bound = f"at least {low:g}" if value < low else f"at most {high:g}"
            raise self._bad_value(name, text, bound)
        return value

    def integer(self, name: str, default: int | None = None, *, low: float = -inf) -> int:
        value = self.number(name, default, low=low)
        if value != int(value):
            raise self._bad_value(name, self.text(name), "a whole number")
        return int(value)

    def flag(self, name: str, default: bool | None = None) -> bool:
        if default is not None and not self.has(name):
            return default
        value = to_boolean(self.text(name))
        if value is None:
            raise self._bad_value(name, self.text(name), "true or false")
        return value

    def word(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(name, default).strip()
        if value not in choices and value != default:
            hint = suggestion(value, choices)
            raise self.error(f"{name}={_quoted(value)} is not supported in <{self.tag}>{hint}")
        return value

    def _bad_value(self, name: str, text: str, wanted: str) -> InputError:
        return self.error(f"'{name}' of <{self.tag}> must be {wanted}, not {_quoted(text)}.")

    def children(self, *tags: str) -> "list[Reader]":
        """The children with any of these tags, in the file's order."""
        self._asked.update(tags)
        return [self._visit(child) for child in self.element.children if child.tag in tags]

    def _visit(self, element: Element) -> "Reader":
        if element not in self._visited:
            self._visited[element] = Reader(element, self.substitute)
        return self._visited[element]

    def optional(self, *tags: str) -> "Reader | None":
        found = self.children(*tags)
        if len(found) > 1:
            raise found[1].error(f"<{found[1].tag}> cannot follow <{found[0].tag}>; keep one.")
        return found[0] if found else None

    def child(self, *tags: str) -> "Reader":
        """The one child that has one of these tags."""
        found = self.optional(*tags)
        if found is not None:
            return found
        for element in self.element.children:
            hint = _misspelling(element.tag, tags)
            if element.tag not in self._asked and (len(self.element) == 1 or hint != "."):
                raise element.error(f"<{element.tag}> is not supported in <{self.tag}>{hint}")
        raise self.error(f"<{self.tag}> needs {' or '.join(f'<{tag}>' for tag in tags)}.")

    def nested(self, group: str, *tags: str) -> "list[Reader]":
        """The members of a wrapper element that may be absent."""
        return [member for wrapper in self.children(group) for member in wrapper.children(*tags)]

    def ignore(self, *names: str) -> None:
        """Accepts attributes and children that cannot affect the result."""
        for child in self.children(*names):
            child.ignore_rest()

    def ignore_rest(self) -> None:
        self._skipped = True

    def finish(self, harmless: Collection[str] = ()) -> None:
        """Refuses the first unread attribute or element at any depth, except `harmless` names."""
        if self._skipped:
            return
        for name in self.element.attrib:
            if name in self._asked or name in harmless or ":" in name or name == "xmlns":
                continue
            hint = _misspelling(name, self._asked)
            raise self.error(f"the attribute '{name}' is not supported in <{self.tag}>{hint}")
        for child in self.element.children:
            if child in self._visited:
                self._visited[child].finish(harmless)
            elif child.tag not in harmless:
                hint = _misspelling(child.tag, self._asked)
                raise child.error(f"<{child.tag}> is not supported in <{self.tag}>{hint}")


def _misspelling(name: str, known: Collection[str]) -> str:
    """Ends an error's sentence, with a hint if a known name is nearly the same.

    The end of a sentence. Different elements have much alike, so a hint must be very close.
    """
    near = get_close_matches(name, sorted(known), n=1, cutoff=0.85)
    near = near or [other for other in sorted(known) if other.lower() == name.lower()]
    return f"; did you mean '{near[0]}'?" if near else "."


def root_reader(root: Element, tag: str) -> Reader:
    if root.tag != tag:
        raise root.error(f"not an {tag} file: it starts with <{root.tag}>.")
    return Reader(root)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")
