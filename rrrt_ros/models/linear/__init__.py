"""The paper's linear systems, and the bases that carry out their inputs."""
