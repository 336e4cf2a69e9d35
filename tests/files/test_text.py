import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from aiispec.errors import InputError
from aiispec.files.inputs import cache_folder, read_text

WORDS = ["−60 mV", "5 µm", "20 MΩ", "°C", "±", "µF/cm²", "Müller", "a: 1", "\n", "1.5,2.5", "細胞"]


@settings(max_examples=100)
@given(st.lists(st.sampled_from(WORDS)).map(" ".join))
@example("−60 mV")
@example("°C")
def test_text_reads_back_however_short_and_full_of_signs(tmp_path, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        data = text.replace("\n", "\r\n").encode(encoding, "ignore")
        (tmp_path / "a").write_bytes(data)
        assert read_text(tmp_path / "a") == data.decode(encoding).replace("\r\n", "\n")


@pytest.mark.parametrize("data", [b"\x89HDF\r\n\x1a\n\0\0", b"\x81\x8d", "a".encode("utf-16-le")])
def test_other_bytes_are_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_text(tmp_path / "a")


def test_the_cache_is_where_the_environment_says(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("AIISPEC_CACHE", str(tmp_path / "chosen"))
    assert cache_folder() == tmp_path / "chosen"
    monkeypatch.delenv("AIISPEC_CACHE")
    assert cache_folder() == tmp_path / "aiispec"
