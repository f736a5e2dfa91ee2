"""The rules of format 1, frozen. Money is whole cents, and a share is whole parts per million (ppm)."""
