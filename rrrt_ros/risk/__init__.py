"""Risk measures, the robust constraints built on them, and the schedules of epsilon."""
