"""A Simdist-compatible dispatcher: one master's jobs, spread over many slaves."""

VERSION = "0.1.0"
