"""The node processes of one simulated run."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from alks_stack.core.config import Config, as_mapping
from alks_stack.core.errors import InputError, RunError
from alks_stack.runtime.graph.parts import STAGES
from alks_stack.runtime.ros.hosting import processes
from alks_stack.runtime.ros.hosting.processes import Process

_LAST_LINES = 20


def write_config(config: Config, path: Path) -> str:
    path.write_text(
        yaml.safe_dump(as_mapping(config), allow_unicode=True, sort_keys=False), "utf-8"
    )
    return str(path)


class ProcessManager:
    """Starts and signals the node processes, and detects one that exits by itself."""

    def __init__(self, config: Config, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._folder = TemporaryDirectory(prefix="alks_run_")
        self.config_file = write_config(config, Path(self._folder.name, "config.yaml"))
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._siblings: dict[str, int] = {}
        self._with_own_parts = sorted({STAGES[stage][0] for stage in config.parts.named})

    @property
    def process_ids(self) -> dict[str, int]:
        return self._siblings | {name: child.pid for name, child in self._children.items()}

    def start(self, process: Process) -> None:
        with self._log(process.name).open("wb") as output:
            self._children[process.name] = processes.start(process, self._environment, output)

    def adopt(self, name: str, process_id: int) -> None:
        """Manages a node that the launch file started. Only siblings are ever signalled."""
        if name not in self._children and _is_sibling(process_id):
            self._siblings[name] = process_id

    def freeze(self, name: str) -> None:
        self._signal(name, signal.SIGSTOP)

    def kill(self, name: str) -> None:
        self._signal(name, signal.SIGKILL)
        self._siblings.pop(name, None)
        if child := self._children.pop(name, None):
            child.wait()

    def _signal(self, name: str, number: signal.Signals) -> None:
        if name in self._children:
            self._children[name].send_signal(number)
        elif name in self._siblings and _is_sibling(self._siblings[name]):
            with suppress(ProcessLookupError):
                os.kill(self._siblings[name], number)

    def check(self) -> None:
        """Raises if a node has ended by itself."""
        for name, child in self._children.items():
            if (status := child.poll()) is None:
                continue
            lines = self._log(name).read_text("utf-8", "replace").splitlines()[-_LAST_LINES:]
            if status == processes.BAD_INPUT and lines and lines[-1].startswith("alks: "):
                raise InputError(lines[-1].removeprefix("alks: "))
            output = "".join(f"\n  {line}" for line in lines if status > 0)
            raise RunError(f"the {name} node {processes.describe_exit(status)}.{output}")
        for name, process_id in self._siblings.items():
            if not _is_sibling(process_id):
                raise RunError(f"the {name} node has ended.")

    def close(self) -> None:
        for name in self._siblings:
            self._signal(name, signal.SIGCONT)
        processes.stop(self._children.values())
        for log in filter(Path.exists, map(self._log, self._with_own_parts)):
            sys.stderr.write(log.read_text("utf-8", "replace"))  # its prints and tracebacks
        self._folder.cleanup()

    def _log(self, name: str) -> Path:
        return Path(self._folder.name, f"{name}.log")


def _is_sibling(process_id: int) -> bool:
    try:
        status = Path(f"/proc/{process_id}/stat").read_text("utf-8", "replace")
    except OSError:
        return False
    state, parent = status.rpartition(")")[2].split()[:2]
    return state != "Z" and int(parent) == os.getppid()
