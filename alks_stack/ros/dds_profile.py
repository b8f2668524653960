"""The Fast DDS 3 settings of our nodes. Fast DDS 2 and other middlewares ignore the variable."""

import os
from pathlib import Path

from alks_stack.core.files import share_directory

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
VARIABLES = (_VARIABLE, "FASTRTPS_DEFAULT_PROFILES_FILE")
_IN_THE_WORKING_FOLDER = Path("DEFAULT_FASTDDS_PROFILES.xml")


def shipped(name: str) -> dict[str, str]:
    """The environment variable that chooses a file of config/dds."""
    return {_VARIABLE: str(share_directory() / "config" / "dds" / f"{name}.xml")}


def live_environment() -> dict[str, str]:
    """This process's environment, with our profile unless the user has one."""
    theirs = any(map(os.environ.get, VARIABLES)) or _IN_THE_WORKING_FOLDER.is_file()
    return dict(os.environ) | ({} if theirs else shipped("live"))
