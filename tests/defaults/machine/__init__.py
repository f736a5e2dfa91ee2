"""Seeded random walks through several liquidations at once. `test_machine.py` runs them."""

import pytest

# So that a failed check shows its figures.
pytest.register_assert_rewrite(*(f"{__name__}.{name}" for name in ("checks", "model", "walk", "lot_moves")))
