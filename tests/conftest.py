import pytest
from hypothesis import settings

import separatrix as sx

settings.register_profile("quick", max_examples=12, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def earth_moon():
    """With the constants of Schlei's and the planning paper's examples."""
    return sx.System(
        1.21505714306e-2, 384388.174, 384388.174 / 1.02456261, bodies=("Earth", "Moon"), radii_km=(6378.137, 1737.1)
    )


@pytest.fixture(scope="session")
def pmap(earth_moon):
    return sx.PoincareMap(earth_moon, 2.96)
