"""Tests of single modules, written in C with cmocka."""
