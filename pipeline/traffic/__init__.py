"""Speed-flow curves, bus lanes and managed lanes. Pure array maths."""
