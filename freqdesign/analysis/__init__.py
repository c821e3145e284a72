"""Transfer functions, stability, margins, allowable gain and time response. Knows no hardware."""
