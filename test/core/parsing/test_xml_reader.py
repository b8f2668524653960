import pytest

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.xml import parse_xml
from alks_stack.core.parsing.xml_reader import Reader


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1,5", "1_000", "", "ten", "-1"])
def test_a_number_is_finite_plain_and_in_range(text):
    with pytest.raises(InputError, match=r"line 1: 'x' of <a> must be"):
        Reader(parse_xml(f'<a x="{text}"/>', "f.xml")).number("x", low=0.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<a ofset="1"/>', "attribute 'ofset' is not supported in <a>; did you mean 'offset'"),
        ("<a>\n<Child/><Other/></a>", "line 2: <Other> is not supported in <a>."),
        ('<a><Child x="1"/></a>', "attribute 'x' is not supported in <Child>"),
        ("<a><Child/><Child/></a>", "keep one"),
    ],
)
def test_whatever_nobody_read_is_refused(text, message):
    def read(root):
        root.number("offset", 0.0)
        root.optional("Child")
        root.finish()

    with pytest.raises(InputError, match=message):
        read(Reader(parse_xml(text, "f.xml")))
