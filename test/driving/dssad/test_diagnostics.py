import json
import re
import socket
import struct
import subprocess
import sys
from contextlib import closing
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from doipclient import DoIPClient
from doipclient.connectors import DoIPClientUDSConnector
from hypothesis import given
from hypothesis import strategies as st
from support.event_store import contents, entries_of, fill, tamper
from udsoncan import DidCodec
from udsoncan.client import Client
from udsoncan.exceptions import NegativeResponseException

from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import doip
from alks_stack.driving.dssad.uds import UdsServer

LOOPBACK = "127.0.0.1"


class Raw(DidCodec):
    def decode(self, did_payload):
        return did_payload

    def __len__(self):
        raise DidCodec.ReadAllRemainingData


@pytest.fixture
def server(store):
    with closing(UdsServer(store)) as uds:
        yield uds


@pytest.fixture
def port(server):
    with doip.serving(server.answers, LOOPBACK, 0) as bound:
        yield bound


def link_to(port):
    return DoIPClient(LOOPBACK, 0x0157, tcp_port=port, udp_port=port, client_ip_address=LOOPBACK)


def client_on(link):
    config = {"data_identifiers": {"default": Raw}, "p2_timeout": 20, "request_timeout": 20}
    return Client(DoIPClientUDSConnector(link), config | {"use_server_timing": False})


@pytest.fixture
def tester(port):
    with link_to(port) as link, client_on(link) as client:
        yield client


def read(tester, identifier):
    return tester.read_data_by_identifier_first(identifier)


def frame(kind, payload, length=None):
    return struct.pack("!BBHL", 2, 0xFD, kind, len(payload) if length is None else length) + payload


def request(data, target=0x0157):
    return frame(0x8001, struct.pack("!HH", 0x0E00, target) + data)


def activate(source=0x0E00, activation_type=0):
    return frame(0x0005, struct.pack("!HBL", source, activation_type, 0))


def exchange(port, data):
    """Every (type, last bytes of the payload) that the server sends before it closes."""
    with socket.create_connection((LOOPBACK, port), timeout=20) as sock:
        sock.sendall(data)
        sock.shutdown(socket.SHUT_WR)
        answers = []
        with sock.makefile("rb") as stream:
            while header := stream.read(8):
                *_, kind, length = struct.unpack("!BBHL", header)
                payload = stream.read(length)
                answers.append((kind, payload[4:5] if kind == 6 else payload[4:] or payload))
        return answers


def test_a_tester_reads_every_entry_and_verifies_them_by_itself(tester, store):
    fill(store, range(11, 41))
    tester.change_session(1)
    tester.tester_present()
    key = Ed25519PublicKey.from_public_bytes(read(tester, 0xFD03))
    assert struct.unpack("!qq", read(tester, 0xFD02)) == (1, 40)

    def signed(line):
        message, _, signature = line.rpartition(b" ")
        key.verify(bytes.fromhex(signature.decode()), message)
        return json.loads(message), sha256(message + bytes.fromhex(signature.decode())).hexdigest()

    events, head = [], "00" * 32
    while lines := tester.start_routine(
        0xF000, struct.pack("!q", len(events) + 1)
    ).service_data.routine_status_record.splitlines():
        for fields, link in map(signed, lines):
            assert fields[-1] == head
            events.append(fields[4])
            head = link
    assert events == [entry.event for entry in entries_of(store)]
    assert signed(read(tester, 0xFD04).rstrip())[0][-1] == head
    assert read(tester, 0xFD00).decode() == entries_of(store)[-1].software


def test_the_failure_state_follows_the_store(tester, store):
    assert read(tester, 0xFD01) == b"\0"
    store.chmod(0o444)
    assert read(tester, 0xFD01) == b"\4"
    store.chmod(0o644)
    tamper(store, "DELETE FROM entries WHERE sequence = 10")
    assert read(tester, 0xFD01) == b"\2"
    store.unlink()
    assert read(tester, 0xFD01) == b"\6"
    with pytest.raises(NegativeResponseException, match="ConditionsNotCorrect"):
        read(tester, 0xFD00)


def test_services_that_write_are_refused(tester):
    for attempt in (tester.clear_dtc, lambda: tester.ecu_reset(1), lambda: tester.request_seed(1)):
        with pytest.raises(NegativeResponseException, match="ServiceNotSupported"):
            attempt()


def test_discovery_finds_the_entity(port):
    with link_to(port) as link:
        assert link.request_vehicle_identification().logical_address == 0x0157
        assert link.request_entity_status().currently_open_sockets == 1
        assert link.request_diagnostic_power_mode().diagnostic_power_mode == 1
        assert link.request_alive_check().source_address == 0x0157


@pytest.mark.parametrize(
    ("asked", "code"),
    [
        ("2efd0000", 0x11),
        ("22", 0x13),
        ("22fd", 0x13),
        ("221234", 0x31),
        ("22" + "fd04" * 50, 0x14),
        ("1002", 0x12),
        ("100100", 0x13),
        ("3e", 0x13),
        ("3101ff00", 0x31),
        ("3102f000", 0x12),
        ("3101f00001", 0x13),
    ],
)
def test_a_bad_request_gets_the_standards_negative_response(server, asked, code):
    data = bytes.fromhex(asked)
    assert list(server.answers(data)) == [bytes((0x7F, data[0], code))]


def test_a_positive_response_can_be_suppressed(server):
    assert list(server.answers(b"\x3e\x80")) == []


def test_no_request_harms_the_store_or_the_server(server, store):
    before = contents(store.parent)

    @given(st.sampled_from([b"", b"\x22\xfd", b"\x31\x01\xf0\x00"]), st.binary(min_size=1))
    def ask(start, rest):
        data = start + rest[:8]
        assert all(answer[0] in (0x7F, data[0] + 0x40) for answer in server.answers(data))

    ask()
    assert contents(store.parent) == before


ROUTED, PING, PONG = (6, b"\x10"), request(b"\x3e\0"), [(0x8002, b"\0"), (0x8001, b"\x7e\0")]
FRAMES = {
    "wrong pattern": (b"\2\2\0\1\0\0\0\0", [(0, b"\0")]),
    "unknown type": (frame(0x1234, b"abc") + activate(), [(0, b"\1"), ROUTED]),
    "four gigabytes": (frame(0x8001, b"", 2**32 - 1), [(0, b"\2")]),
    "too large": (activate() + request(bytes(70_000)) + PING, [ROUTED, (0, b"\2"), *PONG]),
    "wrong length": (frame(0x0005, b"", 3), [(0, b"\4")]),
    "cut short": (activate()[:-2], []),
    "not routed": (PING, [(0x8003, b"\2")]),
    "not a tester": (activate(source=1), [(6, b"\0")]),
    "second source": (activate() + activate(source=0x0E01), [ROUTED, (6, b"\2")]),
    "unknown activation": (activate(activation_type=0xE0), [(6, b"\6")]),
    "unknown target": (activate() + request(b"\x3e\0", 9), [ROUTED, (0x8003, b"\3")]),
    "long request": (activate() + request(bytes(5000)) + PING, [ROUTED, (0x8003, b"\4"), *PONG]),
}


@pytest.mark.parametrize(("sent", "answers"), FRAMES.values(), ids=FRAMES)
def test_a_bad_frame_gets_the_standards_code_and_the_server_goes_on(port, sent, answers):
    assert exchange(port, sent) == answers
    assert exchange(port, activate() + PING) == [ROUTED, *PONG]


def test_a_bad_datagram_gets_a_negative_acknowledgement(port):
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(20)
        for data in (b"", b"\2", frame(0x0001, b"extra", 0)):
            sock.sendto(data, (LOOPBACK, port))
        assert sock.recv(100) == frame(0, b"\4")


def test_a_tester_that_never_activates_routing_is_dropped(port, monkeypatch):
    monkeypatch.setattr(doip, "INITIAL_INACTIVITY", 0.01)
    with socket.create_connection((LOOPBACK, port), timeout=20) as sock:
        assert sock.recv(1) == b""


def test_the_command_serves_on_loopback_and_ends_cleanly(store):
    command = [sys.executable, "-m", "alks_stack", "dssad", "serve", store, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r" on 127\.0\.0\.1:(\d+)", process.stdout.readline())[1])
            with link_to(port) as link, client_on(link) as tester:
                assert read(tester, 0xFD00).startswith(b"R157SWIN")
        finally:
            process.terminate()
    assert process.returncode == 0


def test_a_port_in_use_is_one_sentence(port, server):
    with (
        pytest.raises(InputError, match="already in use"),
        doip.serving(server.answers, LOOPBACK, port),
    ):
        pass
