"""The docks on the left: the model picker and the parameters."""
