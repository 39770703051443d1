"""Tests of the four assumptions, and sensitivity to what the data cannot reveal."""
