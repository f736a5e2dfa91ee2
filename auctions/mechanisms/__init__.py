"""Ways of running an auction. The market calls one a format, but in this code a format is a layout of stored data."""
