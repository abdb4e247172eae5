"""Writers of tables, subtitles, editor timelines and clips."""
