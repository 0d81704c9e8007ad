"""Fetch what an area needs from its publishers, into a cache that studies share."""
