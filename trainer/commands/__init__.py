"""The trainer's commands. The command line finds this table through an entry point."""

from edge.commands import Command

COMMANDS = {
    "attach": Command("trainer.commands.attach", "Put your own ONNX classifier into a model.", "train"),
    "compare": Command("trainer.commands.compare", "Compare methods over many people.", "train"),
    "demo": Command("trainer.commands.demo", "Try everything with a simulated person.", "train"),
    "evaluate": Command("trainer.commands.evaluate", "Score a model on new recordings.", "train"),
    "export": Command("trainer.commands.export", "Write a model as ONNX or C.", "train"),
    "features": Command("trainer.commands.features", "Write a model's features as a table.", "train"),
    "train": Command("trainer.commands.train", "Choose electrodes and features, fit and validate.", "train"),
}
