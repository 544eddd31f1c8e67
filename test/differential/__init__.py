"""A second opinion on the extension: random queries, answered both by it and by a direct interpreter."""
