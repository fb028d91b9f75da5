"""Monitors' methods. A new one is a module that fits `method.Method`, and its name in `wfdd.monitor_methods`."""

from importlib import import_module
from typing import cast

from wfdd_db.maths.monitors.method import Method


def method_named(name: str) -> Method:
    return cast(Method, import_module(f"{__name__}.{name}"))
