"""Record format 2: a whole liquidation. It adds to format 1, and takes from there whatever has not changed.

Nothing here imports a working rule, and nothing here follows one when it changes.
"""
