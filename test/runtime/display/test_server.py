from contextlib import closing
from http.client import HTTPConnection

import pytest
from support.display import FedPanel

from alks_stack.core.errors import InputError
from alks_stack.runtime.display.server import serving


@pytest.fixture
def presses():
    return []


@pytest.fixture
def port(presses):
    with serving(FedPanel(), {"Activate": lambda: presses.append(1)}, port=0) as bound:
        yield bound


def ask(port, method, path, **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=20)) as connection:
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            return response


def test_the_page_is_served_and_cannot_be_framed(port):
    response = ask(port, "GET", "/", Host=f"localhost:{port}")
    assert response.status == 200
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("host", ["example.test", "localhost.example.test", "127.0.0.1.test:1", ""])
def test_another_host_name_is_refused(port, presses, host):
    assert ask(port, "GET", "/state", Host=host).status == 403
    assert ask(port, "POST", "/buttons/0", Host=host, Origin=f"http://{host}").status == 403
    assert not presses


def test_only_our_own_page_presses_a_button(port, presses):
    for origin in ("http://example.test", "http://127.0.0.1:1", "null", ""):
        assert ask(port, "POST", "/buttons/0", Origin=origin).status == 403
    assert ask(port, "GET", "/state", Origin="http://example.test").status == 403
    assert ask(port, "GET", "/buttons/0").status == 404
    assert not presses
    assert ask(port, "POST", "/buttons/0", Origin=f"http://127.0.0.1:{port}").status == 200
    assert presses == [1]


def test_without_buttons_nothing_can_be_injected():
    with serving(FedPanel(), {}, port=0) as port:
        assert ask(port, "POST", "/buttons/0", Origin=f"http://127.0.0.1:{port}").status == 404


def test_only_the_pages_own_files_are_served(port):
    assert ask(port, "GET", "/../server.py").status == 404


def test_a_port_in_use_is_one_sentence(port):
    with pytest.raises(InputError, match="already in use"), serving(FedPanel(), {}, port=port):
        pass
