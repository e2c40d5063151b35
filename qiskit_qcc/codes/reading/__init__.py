"""Reading codes as people type them and save them."""
