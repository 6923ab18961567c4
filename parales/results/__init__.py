"""The derived numbers of a run's summary, for either route."""
