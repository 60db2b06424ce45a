"""Tests of the installed service in a Debian guest, and the harness that they run on."""
