"""Tests that break the processes of a house which they started themselves."""
