"""The paper's Monte-Carlo study: its design, a runner that resumes, and its three tables."""
