"""Judging days. A new method is a module here that fits `method.Method`, and its name in `wfdd.methods`."""

from functools import cache
from importlib import import_module
from typing import cast

from wfdd_db.maths.detection.method import Method


@cache
def method_named(name: str) -> Method:
    return cast(Method, import_module(f"{__name__}.{name}"))


def version_of(name: str) -> str:
    """Such as "pca/1". What is stored under it can be read by that version alone."""
    return f"{name}/{method_named(name).VERSION}"
