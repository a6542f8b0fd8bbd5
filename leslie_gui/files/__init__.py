"""Internal: sessions, figures, tables and model files on disk."""
