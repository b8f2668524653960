"""Diagnostics over IP (ISO 13400-2): carries UDS on TCP, and answers discovery on UDP."""

import socket
import struct
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from enum import IntEnum
from socketserver import BaseRequestHandler, ThreadingTCPServer, UDPServer
from threading import Lock, Thread
from typing import Any

from alks_stack.core.errors import InputError
from alks_stack.driving.dssad.uds import MAX_MESSAGE

PORT = 13400
LOGICAL_ADDRESS = 0x0157
MAX_TESTERS = 8
MAX_PAYLOAD = 2**16
INITIAL_INACTIVITY = 2.0  # s from connecting to routing activation
GENERAL_INACTIVITY = 300.0  # s between messages after that

_HEADER = struct.Struct("!BBHL")
_VERSIONS, _USUAL_VERSION, _ANY_VERSION = (1, 2, 3, 4), 2, 0xFF
_TESTER_ADDRESSES = range(0x0E00, 0x1000)
_ACTIVATION_TYPES = (0x00, 0x01)  # default, and required by regulation

_Answers = Callable[[bytes], Iterator[bytes]]


class _Type(IntEnum):
    HEADER_NACK = 0x0000
    IDENTIFY = 0x0001
    IDENTIFY_BY_EID = 0x0002
    IDENTIFY_BY_VIN = 0x0003
    IDENTIFICATION = 0x0004
    ACTIVATE = 0x0005
    ACTIVATION = 0x0006
    ALIVE_CHECK = 0x0007
    ALIVE = 0x0008
    ASK_STATUS = 0x4001
    STATUS = 0x4002
    ASK_POWER_MODE = 0x4003
    POWER_MODE = 0x4004
    DIAGNOSTIC = 0x8001
    DIAGNOSTIC_ACK = 0x8002
    DIAGNOSTIC_NACK = 0x8003


_BAD_PATTERN, _UNKNOWN_TYPE, _TOO_LARGE, _BAD_LENGTH = 0x00, 0x01, 0x02, 0x04  # header NACKs
_BAD_SOURCE, _UNKNOWN_TARGET, _REQUEST_TOO_LARGE = 0x02, 0x03, 0x04  # diagnostic NACKs
_UNKNOWN_SOURCE, _NO_SOCKET, _OTHER_SOURCE, _UNKNOWN_ACTIVATION, _ROUTED = 0, 1, 2, 6, 0x10

# The payload lengths of the requests that each transport takes.
_ON_TCP: Mapping[int, range] = {
    _Type.ACTIVATE: range(7, 12, 4),
    _Type.ALIVE_CHECK: range(1),
    _Type.ALIVE: range(2, 3),
    _Type.DIAGNOSTIC: range(5, MAX_PAYLOAD + 1),
}
_ON_UDP: Mapping[int, range] = {
    _Type.IDENTIFY: range(1),
    _Type.IDENTIFY_BY_EID: range(6, 7),
    _Type.IDENTIFY_BY_VIN: range(17, 18),
    _Type.ASK_STATUS: range(1),
    _Type.ASK_POWER_MODE: range(1),
}


def _frame(version: int, kind: _Type, payload: bytes) -> bytes:
    version = version if version in _VERSIONS else _USUAL_VERSION
    return _HEADER.pack(version, version ^ 0xFF, kind, len(payload)) + payload


def _header_fault(header: bytes, lengths: Mapping[int, range]) -> int | None:
    version, inverse, kind, length = _HEADER.unpack(header)
    any_version = version == _ANY_VERSION and _Type.IDENTIFY <= kind <= _Type.IDENTIFY_BY_VIN
    if version ^ inverse != 0xFF or not (version in _VERSIONS or any_version):
        return _BAD_PATTERN
    if kind not in lengths:
        return _UNKNOWN_TYPE
    if length > MAX_PAYLOAD:
        return _TOO_LARGE
    return None if length in lengths[kind] else _BAD_LENGTH


class _Entity(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, family: socket.AddressFamily, address: Any, answers: _Answers) -> None:  # noqa: ANN401
        self.address_family = family
        self.answers = answers
        self.testers: set[_Connection] = set()
        self.lock = Lock()
        super().__init__(address, _Connection)


class _Connection(BaseRequestHandler):
    """One tester. Each method that handles a message says whether the connection stays open."""

    server: _Entity

    def handle(self) -> None:
        self._source: int | None = None
        self._version = _USUAL_VERSION
        self._deadline = time.monotonic() + INITIAL_INACTIVITY
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with suppress(OSError):
            while self._next_message():
                if self._source is not None:
                    self._deadline = time.monotonic() + GENERAL_INACTIVITY

    def finish(self) -> None:
        self.server.testers.discard(self)

    def _next_message(self) -> bool:
        header = self._receive(_HEADER.size)
        self._version, _, kind, length = _HEADER.unpack(header)
        fault = _header_fault(header, _ON_TCP)
        if fault is not None:
            if kind != _Type.HEADER_NACK or fault == _BAD_PATTERN:  # a NACK gets no NACK
                self._send(_Type.HEADER_NACK, bytes((fault,)))
            if fault in (_BAD_PATTERN, _BAD_LENGTH):
                return False
            for start in range(0, length, MAX_PAYLOAD):
                self._receive(min(MAX_PAYLOAD, length - start))
            return True
        payload = self._receive(length)
        if kind == _Type.ACTIVATE:
            return self._activate(*struct.unpack_from("!HB", payload))
        if kind == _Type.DIAGNOSTIC:
            source, target = struct.unpack_from("!HH", payload)
            return self._diagnose(source, target, payload[4:])
        if kind == _Type.ALIVE_CHECK:
            self._send(_Type.ALIVE, struct.pack("!H", LOGICAL_ADDRESS))
        return True

    def _activate(self, source: int, activation_type: int) -> bool:
        with self.server.lock:
            if source not in _TESTER_ADDRESSES:
                code = _UNKNOWN_SOURCE
            elif activation_type not in _ACTIVATION_TYPES:
                code = _UNKNOWN_ACTIVATION
            elif self._source not in (None, source):
                code = _OTHER_SOURCE
            elif self._source is None and len(self.server.testers) >= MAX_TESTERS:
                code = _NO_SOCKET
            else:
                code, self._source = _ROUTED, source
                self.server.testers.add(self)
        self._send(_Type.ACTIVATION, struct.pack("!HHBL", source, LOGICAL_ADDRESS, code, 0))
        return code == _ROUTED

    def _diagnose(self, source: int, target: int, request: bytes) -> bool:
        addresses = struct.pack("!HH", target, source)
        if source != self._source:
            self._send(_Type.DIAGNOSTIC_NACK, addresses + bytes((_BAD_SOURCE,)))
            return False
        if target != LOGICAL_ADDRESS:
            self._send(_Type.DIAGNOSTIC_NACK, addresses + bytes((_UNKNOWN_TARGET,)))
        elif len(request) > MAX_MESSAGE:
            self._send(_Type.DIAGNOSTIC_NACK, addresses + bytes((_REQUEST_TOO_LARGE,)))
        else:
            self._send(_Type.DIAGNOSTIC_ACK, addresses + b"\0")
            for response in self.server.answers(request):
                self._send(_Type.DIAGNOSTIC, addresses + response)
        return True

    def _receive(self, count: int) -> bytes:
        """Reads `count` bytes by one deadline, so that a trickle cannot hold the socket."""
        data = bytearray()
        while len(data) < count:
            left = self._deadline - time.monotonic()
            if left <= 0:
                raise TimeoutError
            self.request.settimeout(left)
            if not (part := self.request.recv(count - len(data))):
                raise ConnectionError
            data += part
        return bytes(data)

    def _send(self, kind: _Type, payload: bytes) -> None:
        self.request.sendall(_frame(self._version, kind, payload))


class _Discovery(UDPServer):
    def __init__(self, entity: _Entity) -> None:
        self.address_family = entity.address_family
        self.entity = entity
        super().__init__(entity.server_address, _Datagram)


class _Datagram(BaseRequestHandler):
    server: _Discovery

    def handle(self) -> None:
        data, sock = self.request
        if reply := self._reply(data):
            with suppress(OSError):
                sock.sendto(_frame(data[0], *reply), self.client_address)

    def _reply(self, data: bytes) -> tuple[_Type, bytes] | None:
        if len(data) < _HEADER.size:
            return None
        _, _, kind, length = _HEADER.unpack_from(data)
        if kind in (_Type.HEADER_NACK, _Type.IDENTIFICATION):  # other entities' talk
            return None
        fault = _header_fault(data[: _HEADER.size], _ON_UDP)
        if fault is not None or len(data) != _HEADER.size + length:
            return _Type.HEADER_NACK, bytes((_BAD_LENGTH if fault is None else fault,))
        if kind == _Type.ASK_POWER_MODE:
            return _Type.POWER_MODE, b"\1"  # ready
        if kind == _Type.ASK_STATUS:  # a node, not a gateway
            testers = len(self.server.entity.testers)
            return _Type.STATUS, struct.pack("!BBBL", 1, MAX_TESTERS, testers, MAX_PAYLOAD)
        if any(data[_HEADER.size :]):  # all zeros is "not set", which our VIN and EID are
            return None
        return _Type.IDENTIFICATION, struct.pack("!17xH13x", LOGICAL_ADDRESS)


@contextmanager
def serving(answers: _Answers, host: str, port: int) -> Iterator[int]:
    """Serves from threads of its own, and gives the port, which the system picks if 0."""
    with ExitStack() as stack:
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            entity = stack.enter_context(_Entity(family, address, answers))
            discovery = stack.enter_context(_Discovery(entity))
        except (OSError, UnicodeError) as error:
            why = getattr(error, "strerror", None) or error
            raise InputError(f"cannot listen on {host}, port {port} ({why}).") from None
        for server in (entity, discovery):
            Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            stack.callback(server.shutdown)
        yield entity.server_address[1]
