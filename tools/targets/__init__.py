"""The integer path and exported C on emulated processors: a Cortex-M and aarch64."""
