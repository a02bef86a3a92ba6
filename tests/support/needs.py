import os

import pytest


def lacking(what):
    """Skip for want of something on this machine, except in CI, where nothing may be missing."""
    (pytest.fail if os.environ.get("DOSEPATH_TEST_EVERYTHING") else pytest.skip)(f"This needs {what}.")
