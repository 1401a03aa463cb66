"""Stage 2: removing noise and outliers from the rows, checking headings, and repeating laps."""
