"""Live and replayed streams behind one interface."""
