"""The house's page for one case: how big is the hole, and how much is still open?"""
