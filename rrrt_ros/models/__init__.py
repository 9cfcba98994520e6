"""Robot models: their motion, noise, feedback and braking."""
