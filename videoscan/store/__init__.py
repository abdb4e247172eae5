"""Scan folders and archives on disk."""
