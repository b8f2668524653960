"""Typed, checked and immutable configuration."""

from alks_stack.core.config.loading import as_mapping, load_config, with_values
from alks_stack.core.config.root import Config

__all__ = ["Config", "as_mapping", "load_config", "with_values"]
