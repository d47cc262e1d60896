"""Allocation methods scored against traffic counts. docs/which-method.md describes the test."""
