"""The two promises to users: programs written against a release keep working, and what it stored still opens."""
