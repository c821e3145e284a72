"""Transfer functions, stability, margins and allowable gain. Knows no hardware."""
