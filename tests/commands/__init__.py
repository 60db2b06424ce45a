"""What administrators type: defectctl, flags and settings."""
