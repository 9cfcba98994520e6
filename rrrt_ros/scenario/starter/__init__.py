"""Scenarios to start from, which `rrrt init` writes for a map or a Nav2 parameter file."""
