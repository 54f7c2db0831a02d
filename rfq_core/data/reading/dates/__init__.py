"""The second stage: which cells are times, and which times they are."""
