"""All that the dashboard has, for a notebook or a script."""
