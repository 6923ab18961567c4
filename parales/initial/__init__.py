"""The initial state: formulas, random fields, arrays and other runs."""
