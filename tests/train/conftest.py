import pytest

from autostore_env.train import run


@pytest.fixture(autouse=True)
def no_pictures(request, monkeypatch):
    """Drawing the curve takes longer than these runs do."""
    if "whole_run" not in request.node.name:
        monkeypatch.setattr(run, "curve_files", lambda *_: {})
