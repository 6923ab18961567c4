"""What `parales check` foresees of a run from its case alone."""
