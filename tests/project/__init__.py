"""The project itself: docs, layout, linters, sanitizers and packages."""
