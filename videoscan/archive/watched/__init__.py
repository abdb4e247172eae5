"""Turns a watch's journal into an archive, so that it opens as any other results do."""
