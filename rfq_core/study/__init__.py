"""The paper's Monte-Carlo study, and the lessons."""
