import pytest
from studies import WITH_PLUGIN

from aiispec.backend.discovery import backend_names
from aiispec.execution.fingerprints import software


@pytest.fixture(autouse=True)
def plugin_and_empty_cache(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(WITH_PLUGIN["PYTHONPATH"])
    monkeypatch.setenv("PYTHONPATH", WITH_PLUGIN["PYTHONPATH"])
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "cache"))
    # This process remembers what was installed when it first looked.
    for remembered in (backend_names, software):
        remembered.cache_clear()
