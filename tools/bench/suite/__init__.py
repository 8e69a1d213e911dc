"""Measures pleat beside its peers. `tools/bench/run` starts it."""
