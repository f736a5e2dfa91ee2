"""Record format 1: its layout, the rules that it was made under, and the checks of both records.

Nothing here imports a working rule, and nothing here follows one when it changes. A new rule or field takes a new
format in a package of its own, so that an old record always verifies as it did.
"""
