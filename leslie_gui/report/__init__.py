"""Internal: results in words. Each topic makes a Document, and the writers print it."""
