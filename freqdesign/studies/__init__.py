"""Study files: reading them, validating them, and running their checks."""
