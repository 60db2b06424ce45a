"""What is made of a reading: alerts, and the one assessment."""
