"""A read-only UDS server (ISO 14229-1) for one store (R157 8.4.4, and Annex 4, 3.1)."""

import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from enum import IntEnum, IntFlag
from pathlib import Path
from threading import Lock

from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import disk, keys
from alks_stack.driving.dssad.records import Entry, Seal
from alks_stack.driving.dssad.snapshot import StoreSnapshot, open_snapshot
from alks_stack.driving.dssad.tables import read_entries

MAX_MESSAGE = 4095  # bytes, as on CAN, so that a gateway can carry any answer
READ_ENTRIES = 0xF000  # a routine

_SESSION, _READ_DATA, _ROUTINE, _TESTER_PRESENT = 0x10, 0x22, 0x31, 0x3E
_DEFAULT_SESSION, _START_ROUTINE = 0x01, 0x01
_POSITIVE, _NEGATIVE, _SUPPRESS_POSITIVE = 0x40, 0x7F, 0x80
_TIMING = struct.pack("!HH", 50, 3000)  # P2 in ms, P2* in 10 ms


class Identifier(IntEnum):
    """What ReadDataByIdentifier reads."""

    SESSION = 0xF186
    SOFTWARE = 0xFD00
    FAILURE_STATE = 0xFD01
    RANGE = 0xFD02
    PUBLIC_KEY = 0xFD03
    SEAL = 0xFD04


class Failure(IntFlag):
    """The bits of FAILURE_STATE."""

    NONE = 0
    SIGNAL_SHOWN = 1
    FAILS_VERIFICATION = 2
    CANNOT_BE_WRITTEN = 4


class _Code(IntEnum):
    SERVICE_NOT_SUPPORTED = 0x11
    SUBFUNCTION_NOT_SUPPORTED = 0x12
    INCORRECT_LENGTH = 0x13
    RESPONSE_TOO_LONG = 0x14
    CONDITIONS_NOT_CORRECT = 0x22
    OUT_OF_RANGE = 0x31
    RESPONSE_PENDING = 0x78


class _RefusedError(Exception):
    def __init__(self, code: _Code) -> None:
        self.code = code


class UdsServer:
    """Answers from a verified copy of the store, which it renews when the store changes."""

    def __init__(self, path: Path, key_path: Path | None = None) -> None:
        self._path = path
        self._lock = Lock()
        self._files = self._file_state()
        with ExitStack() as copy:
            snapshot = copy.enter_context(open_snapshot(path))
            self._key = snapshot.public_key(key_path)
            self._snapshot: StoreSnapshot | None = snapshot
            self._intact = snapshot.fault(self._key) is None
            self._copy = copy.pop_all()
        self._services: dict[int, Callable[[bytes], bytes]] = {
            _SESSION: _control_session,
            _READ_DATA: self._read_data,
            _ROUTINE: self._run_routine,
            _TESTER_PRESENT: _tester_present,
        }

    def answers(self, request: bytes) -> Iterator[bytes]:
        """The responses to a request of one byte or more: none, one, or "pending" and then one."""
        service, data = request[0], request[1:]
        if service not in self._services:
            yield bytes((_NEGATIVE, service, _Code.SERVICE_NOT_SUPPORTED))
            return
        slow = self._lock.locked() or self._file_state() != self._files
        if slow:
            yield bytes((_NEGATIVE, service, _Code.RESPONSE_PENDING))
        try:
            with self._lock:
                self._renew()
                response = bytes((service + _POSITIVE,)) + self._services[service](data)
            _require(len(response) <= MAX_MESSAGE, _Code.RESPONSE_TOO_LONG)
        except _RefusedError as refusal:
            yield bytes((_NEGATIVE, service, refusal.code))
        else:
            if slow or service == _READ_DATA or not data[0] & _SUPPRESS_POSITIVE:
                yield response

    def close(self) -> None:
        with self._lock:
            self._snapshot = None
            self._copy.close()

    def _file_state(self) -> tuple[object, ...]:
        return disk.file_state(self._path, disk.beside(self._path, "-journal"))

    def _renew(self) -> None:
        files = self._file_state()
        if files == self._files:
            return
        self._copy.close()
        try:
            self._snapshot = self._copy.enter_context(open_snapshot(self._path))
            self._intact = self._snapshot.fault(self._key) is None
        except InputError:
            self._snapshot, self._intact = None, False
        self._files = files

    def _sealed(self) -> tuple[StoreSnapshot, Seal]:
        if self._snapshot is None or self._snapshot.seal is None:
            raise _RefusedError(_Code.CONDITIONS_NOT_CORRECT)
        return self._snapshot, self._snapshot.seal

    def _read_data(self, data: bytes) -> bytes:
        _require(len(data) >= 2 and len(data) % 2 == 0, _Code.INCORRECT_LENGTH)
        asked = [number for (number,) in struct.iter_unpack("!H", data)]
        known = [Identifier(number) for number in asked if number in set(Identifier)]
        _require(bool(known), _Code.OUT_OF_RANGE)
        values = {identifier: self._value(identifier) for identifier in set(known)}
        return b"".join(struct.pack("!H", identifier) + values[identifier] for identifier in known)

    def _value(self, identifier: Identifier) -> bytes:
        if identifier is Identifier.SESSION:
            return bytes((_DEFAULT_SESSION,))
        if identifier is Identifier.FAILURE_STATE:
            return bytes((self._failure(),))
        if identifier is Identifier.PUBLIC_KEY:
            return keys.raw_bytes(self._key)
        _, seal = self._sealed()
        if identifier is Identifier.RANGE:
            return struct.pack("!qq", seal.first, seal.last)
        if identifier is Identifier.SOFTWARE:
            return seal.software.encode("ascii", "replace")
        return _line(seal.message(), seal)

    def _failure(self) -> Failure:
        state = Failure.NONE if self._intact else Failure.FAILS_VERIFICATION
        if self._snapshot and self._snapshot.seal and self._snapshot.seal.failure_signal:
            state |= Failure.SIGNAL_SHOWN
        if not self._path.exists() or disk.write_problem(self._path):
            state |= Failure.CANNOT_BE_WRITTEN
        return state

    def _run_routine(self, data: bytes) -> bytes:
        """Answers RoutineControl with as many entries as fit, from a given sequence number."""
        _require(len(data) >= 3, _Code.INCORRECT_LENGTH)
        _require(int.from_bytes(data[1:3], "big") == READ_ENTRIES, _Code.OUT_OF_RANGE)
        _require(data[0] & ~_SUPPRESS_POSITIVE == _START_ROUTINE, _Code.SUBFUNCTION_NOT_SUPPORTED)
        _require(len(data) == 11, _Code.INCORRECT_LENGTH)
        snapshot, seal = self._sealed()
        response = head = struct.pack("!BH", _START_ROUTINE, READ_ENTRIES)
        try:
            for entry in read_entries(snapshot.db, *struct.unpack("!q", data[3:])):
                line = _line(entry.message(seal.store), entry)
                if response != head and 1 + len(response) + len(line) > MAX_MESSAGE:
                    break
                response += line
        except sqlite3.DatabaseError:
            _require(response != head, _Code.CONDITIONS_NOT_CORRECT)
        return response


def _line(message: bytes, record: Entry | Seal) -> bytes:
    """An entry for a tester to verify: exactly the bytes that were signed, then the signature."""
    signature = record.signature.hex() if type(record.signature) is bytes else ""
    return b"%s %s\n" % (message, signature.encode())


def _control_session(data: bytes) -> bytes:
    """Answers DiagnosticSessionControl. Only the default session exists."""
    return _only_subfunction(data, _DEFAULT_SESSION) + _TIMING


def _tester_present(data: bytes) -> bytes:
    return _only_subfunction(data, 0x00)


def _only_subfunction(data: bytes, supported: int) -> bytes:
    _require(len(data) >= 1, _Code.INCORRECT_LENGTH)
    _require(data[0] & ~_SUPPRESS_POSITIVE == supported, _Code.SUBFUNCTION_NOT_SUPPORTED)
    _require(len(data) == 1, _Code.INCORRECT_LENGTH)
    return bytes((supported,))


def _require(condition: bool, code: _Code) -> None:
    if not condition:
        raise _RefusedError(code)
