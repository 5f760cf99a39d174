import os

import pytest


def require(found, name):
    """A missing program skips its tests on a developer's machine, and fails them in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found
