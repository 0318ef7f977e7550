import pytest


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    """Each test has an empty folder and a cache of its own, and sees only the bundled examples."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SIFOPT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SIFOPT_DATA", str(tmp_path / "data"))
    monkeypatch.delenv("MASTSIF", raising=False)
