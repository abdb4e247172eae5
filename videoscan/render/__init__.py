"""Everything that is looked at: annotated video, plots and HTML."""
