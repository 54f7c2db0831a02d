"""The third stage: the layout of a table, and the role of each of its columns."""
