"""Runs under Prefect, and work spread over Dask. The stages hold the logic; this wraps them.

Importing the package imports neither library. Prefect reads its home and its analytics switches
as it is imported, so each entry point sets the environment first.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from undercount_flows.cluster import dask_mapper
    from undercount_flows.launch import run_flow, serve

__all__ = ["dask_mapper", "run_flow", "serve"]

_MODULES = {"dask_mapper": "cluster", "run_flow": "launch", "serve": "launch"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
