"""Stage 3: fitting curves and motions to the cleaned rows."""
