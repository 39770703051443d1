"""Drafting a study file from extracts."""

from undercount.ingest.drafting.writing import Draft, draft_study

__all__ = ["Draft", "draft_study"]
