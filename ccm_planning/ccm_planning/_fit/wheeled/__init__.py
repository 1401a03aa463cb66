"""Fitting a motion that a wheeled robot can drive, from segments and the stops between them."""
