"""The bodies of both records, in the newest format, from what is stored."""
