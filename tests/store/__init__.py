"""State files and the times in them."""
