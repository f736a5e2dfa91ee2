"""The production processes, run directly. The harness also serves fault tests and benchmarks."""
