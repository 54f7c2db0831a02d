"""One analysis as a value: run, compare, predict and diagnose."""
