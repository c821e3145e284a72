"""Many loops in one run: study files and loop lists, and what became of each loop."""
