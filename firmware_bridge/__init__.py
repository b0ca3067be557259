"""Where samples come from: headsets, files and a simulated person."""
