"""ParaLES against closed forms and published results. See docs/validation.md."""
