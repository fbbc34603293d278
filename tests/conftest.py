import pytest

from ucgp._core.base import simd


@pytest.fixture(params=simd.available_paths())
def vector_path(request):
    """Runs a test once on each vector path that the processor has."""
    before = simd.current_path()
    simd.use_path(request.param)
    yield request.param
    simd.use_path(before)
