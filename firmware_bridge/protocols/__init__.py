"""One pure bytes <-> samples codec per headset."""
