"""What the columns of a table mean for one agent."""
