"""What defectd costs beside its peers, for `make bench`. See docs/reference/performance.md."""
