"""The bodies of both records, from what is stored. `house` and `member` write format 1, and format 2 adds to them."""
