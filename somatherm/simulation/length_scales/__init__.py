"""The lengths over which a case's temperatures change, and where. Its mesh must resolve them."""
