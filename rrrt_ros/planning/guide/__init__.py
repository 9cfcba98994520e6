"""Guidance: where samples are likely to pay. Nothing here bears on the guarantee."""
