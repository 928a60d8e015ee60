"""Statistical process control for MQTT sensor streams.

`analyze` and its `Analysis` are public. Every module here is internal.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitord.frames.analysis import Analysis, analyze

__all__ = ["Analysis", "analyze"]


def __getattr__(name: str) -> Any:
    """They bring the engine with them, which `monitord --help` should not wait for."""
    if name not in __all__:
        raise AttributeError(f"module 'monitord' has no attribute '{name}'")
    from monitord.frames import analysis

    return getattr(analysis, name)
