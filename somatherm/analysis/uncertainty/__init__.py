"""What uncertain inputs do to a result."""
