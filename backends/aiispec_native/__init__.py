"""A stepping solver for active cells and networks, which needs no compiler."""

from aiispec_native.backend import NativeBackend

__all__ = ["NativeBackend"]
