"""A study as a data sheet puts it, before it is validated."""
