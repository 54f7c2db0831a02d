"""One analysis as a value: its settings, its result, and what follows from them."""
