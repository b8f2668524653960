"""The software identification of R157 8.3.2."""

import json
from functools import lru_cache
from hashlib import sha256

from alks_stack import __version__
from alks_stack.core.config import Config, as_mapping


@lru_cache(maxsize=8)
def identify(config: Config) -> str:
    """The R157SWIN, the version, and a hash of every setting that bears on driving."""
    settings = as_mapping(config)
    del settings["simulation"], settings["dssad"]["path"], settings["dssad"]["private_key"]
    digest = sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return f"R157SWIN {config.dssad.swin}, alks_stack {__version__}, configuration {digest[:16]}"
