"""The Python that the server runs."""

import platform
from importlib.metadata import version


def describe_runtime() -> str:
    libraries = (f"{name} {version(name)}" for name in ("numpy", "scikit-learn", "scipy", "PyWavelets"))
    return ", ".join([f"Python {platform.python_version()}", *libraries])


def check_runtime() -> str:
    """Importing these runs their compiled code, which is what a new interpreter or a damaged folder breaks."""
    import pywt  # noqa: F401
    import sklearn.svm  # noqa: F401

    return describe_runtime()
