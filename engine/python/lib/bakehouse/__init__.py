"""Bakehouse's side of the metadata's Python: the link to the engine, and what runs metadata code."""

from bakehouse.cores import follow_quota

follow_quota()
