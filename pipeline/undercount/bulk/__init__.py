"""Millions of rows in little time and memory. Nothing here knows what the rows mean."""
