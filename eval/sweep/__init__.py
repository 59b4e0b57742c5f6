"""`autostore sweep`: which fleet a site needs.

The `question` and the `variants` come from the flags, and the benchmark plays them. Each run is replayed for its
`measures`, from which the `answers` and the `report` follow.
"""
