import pytest


@pytest.fixture
def signing_leaves_the_drawing(monkeypatch):
    """As other signers do."""
    monkeypatch.setattr("sigkit.signing.drafting.ready_to_sign", lambda *_: [])
