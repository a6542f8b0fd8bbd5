"""The verdict in the window: the panel, and the marks on the slider of h."""
