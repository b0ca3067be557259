"""A headset without the hardware: its port, its board, its amplifier and a simulated person."""
