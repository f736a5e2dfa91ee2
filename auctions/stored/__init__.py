"""The versioned formats of what an auction seals or signs."""
