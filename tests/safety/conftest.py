from pathlib import Path

import pytest


def pytest_collection_modifyitems(items):
    """Every history runs on one design each time, and on the others among the thorough tests."""
    first = {}
    for item in items:
        kind = getattr(item, "callspec", None) and item.callspec.params.get("kind")
        if (
            kind
            and item.path.parent == Path(__file__).parent
            and first.setdefault(item.function, kind) != kind
        ):
            item.add_marker(pytest.mark.thorough)
