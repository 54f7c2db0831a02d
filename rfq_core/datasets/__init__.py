"""Built-in examples, the simulators behind them, and where a set of curves came from."""
