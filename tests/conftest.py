import signal

import pytest

from ucgp._core.base import simd


def pytest_configure():
    # A run started in the background inherits an ignored Ctrl-C, and would pass that on to its children.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=simd.available_paths())
def vector_path(request):
    """Runs a test once on each vector path that the processor has."""
    before = simd.current_path()
    simd.use_path(request.param)
    yield request.param
    simd.use_path(before)
