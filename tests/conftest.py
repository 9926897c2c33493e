import gc
import os

from hypothesis import HealthCheck, settings

# As the command sets itself up, and for its reasons: see reportgen.cli.commands.main.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay to the end, so the collector need not look at them again


def pytest_sessionfinish():
    gc.collect()
    gc.freeze()  # or pytest and Python would each look over all that the tests have cached, several times
