"""Models as ONNX graphs. They are built here, not in the trainer, so that a Pi can run any model as one."""
