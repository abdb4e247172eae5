"""The values that every stage shares: spans, boxes, sources, tracks, segments and scans."""
