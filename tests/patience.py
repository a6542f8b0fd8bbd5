"""How long a test waits for what must happen. Only one that hangs waits so long."""

PATIENCE = 300  # seconds
PATIENCE_MS = 1000 * PATIENCE
