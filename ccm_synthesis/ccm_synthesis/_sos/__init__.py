"""The search by sum-of-squares (SOS) programming, which finds a design and its proof together."""
