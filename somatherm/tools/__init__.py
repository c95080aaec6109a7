"""Small models beside the simulation."""
