"""Labels and sentences. They hold users' names as written, unescaped."""
