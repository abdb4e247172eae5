"""A seeded generator of fixed-camera footage, for the sample clip, tests and benchmarks."""
