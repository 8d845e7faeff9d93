"""What masters and slaves must agree on: trees, models, messages and files."""

VERSION = "0.1.0"
