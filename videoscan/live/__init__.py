"""Watching a stream: receive, decode, detect, and report events as they happen."""
