"""Pictures of worlds, plans and runs: equal axes in metres, and readable in greyscale."""
