import pytest

from adequa.tasks.model import holding_rules
from adequa.tasks.model.price_rules import WRITE_DOWN


@pytest.fixture
def any_price(monkeypatch):
    """Random prices bear no relation to the terms, so they are not reviewed against them."""

    def accept(gaps, *_):
        gaps.frame[WRITE_DOWN] = 0.0

    monkeypatch.setattr(holding_rules, "review_prices", accept)
    monkeypatch.setattr(holding_rules, "lengthen_lives", lambda *_: False)
