"""Reading disks: simulated, captured and through the real broker."""
