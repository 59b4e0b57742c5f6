"""Traffic: robots book their drives so that no two hold one cell. `docs/site.md` says why none can be stuck."""
