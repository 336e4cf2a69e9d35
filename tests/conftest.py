import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

SHARED = Path(os.environ.get("AIISPEC_SHARED", Path(__file__).parents[2] / "shared")).resolve()
AVAILABLE = {
    "shared": SHARED.is_dir(),
    "java": shutil.which("java"),
    "compiler": shutil.which("c++") and shutil.which("make"),
    "mpi": shutil.which("mpiexec"),
    "browser": shutil.which("chromium"),
}

for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(threads, "1")
settings.register_profile(
    "aiispec",
    max_examples=25,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("aiispec")
# Hypothesis also draws the constants of whichever of our modules are imported, so that the same
# commit would get other examples as tests are shared out among workers. It has no setting for this.
providers._get_local_constants = lambda: providers._local_constants


def require(what):
    if not AVAILABLE[what]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}, which is missing")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        for what in marker.args:
            require(what)


@pytest.fixture(scope="session")
def shared():
    """The folder of example studies and public data, which is not part of the repository."""
    require("shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AIISPEC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(name="require")
def require_fixture():
    return require


def pytest_collection_modifyitems(items):
    """The longest module starts first, so that parallel workers finish together."""
    items.sort(key=lambda item: item.path.name != "test_library.py")
