"""The order in which the methods are tried; `order.py` lists it."""
