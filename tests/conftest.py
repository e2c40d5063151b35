import gc
import os

# The test processes already fill the cores, where Aer's and BLAS's threads would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import qiskit_qcc as qcc

# Circuits are many small objects, and by default the collector walks them all far too often.
gc.set_threshold(50_000, 20, 20)
matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def five():
    """The (5,1,2) code of the paper."""
    return qcc.catalog.get("ot-5-1-2")
