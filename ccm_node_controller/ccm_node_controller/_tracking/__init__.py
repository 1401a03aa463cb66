"""Which reference a robot follows: its place in the plan, its holds, and its way back."""
