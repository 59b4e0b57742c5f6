"""Demand weights that change during a run: estimated from the requests, or given by a forecast."""
