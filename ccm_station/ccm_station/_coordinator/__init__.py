"""The plan as the station runs it: its progress, its halts, and the room between robots."""
