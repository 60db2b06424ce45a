"""Tests of the alert rules, and of the assessment and verdict that follow from them."""
