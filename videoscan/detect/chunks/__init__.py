"""The tiled detector on a recording, one chunk at a time.

Detections depend only on the footage nearby, so any worker can take any chunk. The tracker then
reads all the detections in order, so tracks do not break between chunks.
"""
