"""The terms of the equations."""
