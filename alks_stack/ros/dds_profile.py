"""The Fast DDS 3 settings of our nodes. Fast DDS 2 and other middlewares ignore the variable."""

import os
from pathlib import Path

from alks_stack.core.files import share_directory

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
VARIABLES = (_VARIABLE, "FASTRTPS_DEFAULT_PROFILES_FILE")
_IN_THE_WORKING_FOLDER = Path("DEFAULT_FASTDDS_PROFILES.xml")
_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")
_BUFFER_NEEDED = 4 * 2**20  # bytes; room for a whole cloud or picture


def shipped(name: str) -> dict[str, str]:
    """The environment variable that chooses a file of config/dds."""
    return {_VARIABLE: str(share_directory() / "config" / "dds" / f"{name}.xml")}


def live_environment() -> dict[str, str]:
    """This process's environment, with our profile unless the user has one."""
    theirs = any(map(os.environ.get, VARIABLES)) or _IN_THE_WORKING_FOLDER.is_file()
    return dict(os.environ) | ({} if theirs else shipped("live"))


def buffer_advice() -> tuple[str, ...]:
    """A warning if the kernel keeps UDP buffers too small for a large message."""
    try:
        limit = int(_BUFFER_LIMIT.read_text())
    except OSError:  # some containers hide it
        return ()
    advice = (
        f"UDP buffers are limited to {limit // 1024} KB, so clouds and pictures may be lost."
        f" Run: sudo sysctl -w net.core.rmem_max={_BUFFER_NEEDED}"
    )
    return (advice,) if limit < _BUFFER_NEEDED else ()
