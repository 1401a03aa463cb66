"""Stage 1: reading files, tables and bags into the rows of each agent."""
