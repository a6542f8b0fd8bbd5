from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def skip_without_numba(request):
    """These compile kernels. Elsewhere, a test that asks for one gets NumPy in its place."""
    if request.path.name.startswith("test_kernel") and not find_spec("numba"):
        pytest.skip("Numba is not installed")
