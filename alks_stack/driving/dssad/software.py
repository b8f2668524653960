"""The software identification of R157 8.3.2."""

import json
from functools import lru_cache
from hashlib import sha256

from alks_stack import __version__
from alks_stack.core.config import Config, as_mapping


@lru_cache(maxsize=8)
def identify(config: Config) -> str:
    """The R157SWIN, the version, the user's own parts, and a hash of the driving settings."""
    settings = as_mapping(config)
    del settings["simulation"], settings["dssad"]["path"], settings["dssad"]["private_key"]
    digest = sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    own = "".join(f", {stage} {name}" for stage, name in config.parts.named.items())
    stack = f"alks_stack {__version__}{own}"
    return f"R157SWIN {config.dssad.swin}, {stack}, configuration {digest[:16]}"
