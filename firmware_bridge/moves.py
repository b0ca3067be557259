"""Modules that a release had under another name. They import under both, as the same module."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MOVES = {
    "edge.budget": "edge.profiling.budget",
    "edge.commands.asking": "edge.terminal.agenda",
    "edge.commands.console": "edge.terminal.console",
    "edge.commands.numbers": "edge.terminal.flags",
    "edge.commands.outputting": "edge.terminal.output_flags",
    "edge.commands.panel": "edge.terminal.display",
    "edge.commands.passing": "edge.terminal.flags",
    "edge.commands.profile_view": "edge.terminal.profile_view",
    "edge.commands.reading": "edge.terminal.file_flags",
    "edge.commands.run_lines": "edge.terminal.run_view",
    "edge.commands.run_view": "edge.terminal.run_view",
    "edge.commands.sourcing": "edge.terminal.source_flags",
    "edge.commands.speaking": "edge.terminal.voice_flags",
    "edge.commands.stopping": "edge.terminal.signals",
    "edge.commands.summary": "edge.terminal.model_view",
    "edge.commands.writing": "edge.terminal.display",
    "edge.costs": "edge.profiling.costs",
    "edge.deploy.planning": "edge.commands.service.planning",
    "edge.graphs.foreign": "edge.classifiers.onnx.foreign",
    "edge.graphs.session": "edge.classifiers.onnx.session",
    "edge.profiling.stand_in": "edge.deploy.stand_in",
    "edge.switch.contact": "edge.quality.contact",
    "edge.switch.quality": "edge.quality.advice",
    "edge.switch.settings": "edge.model.switch_settings",
    "edge.switch.watch": "edge.quality.watch",
    "edge.watchdog": "edge.deploy.watchdog",
    "firmware_bridge.emulated_board": "firmware_bridge.emulation.board",
    "firmware_bridge.emulated_signal": "firmware_bridge.emulation.amplifier",
    "firmware_bridge.emulator": "firmware_bridge.emulation.emulator",
    "firmware_bridge.simulation": "firmware_bridge.emulation.person",
    "tools.accuracy": "tools.evaluation.accuracy",
    "tools.accuracy_peers": "tools.evaluation.peers",
    "tools.ask_rates": "tools.evaluation.answers",
    "tools.bare_serial": "tools.benchmarks.bare_serial",
    "tools.bench_area_search": "tools.benchmarks.area_search",
    "tools.bench_features": "tools.benchmarks.features",
    "tools.bench_files": "tools.benchmarks.files",
    "tools.bench_hop": "tools.benchmarks.hop",
    "tools.bench_runtime": "tools.benchmarks.runtime",
    "tools.bench_training": "tools.benchmarks.training",
    "tools.c_footprint": "tools.targets.c_footprint",
    "tools.c_harness": "tools.targets.c_harness",
    "tools.check_costs": "tools.benchmarks.costs",
    "tools.faults": "tools.evaluation.faults",
    "tools.feature_peers": "tools.benchmarks.feature_peers",
    "tools.in_process": "tools.targets.in_process",
    "tools.integer_agreement": "tools.targets.integer_agreement",
    "tools.integer_digest": "tools.targets.integer_digest",
    "tools.on_aarch64": "tools.targets.on_aarch64",
    "tools.reproduce_eegmmidb": "tools.evaluation.reproduce_eegmmidb",
    "tools.reproduce_set_v": "tools.evaluation.reproduce_set_v",
    "tools.self_paced": "tools.evaluation.self_paced",
    "tools.shuffled_labels": "tools.evaluation.shuffled_labels",
    "tools.timing": "tools.benchmarks.timing",
    "tools.virtual_headset": "tools.evaluation.virtual_headset",
    "trainer.candidates": "trainer.features.candidates",
    "trainer.cautions": "trainer.validation.confounds",
    "trainer.classes": "trainer.data.classes",
    "trainer.csp": "trainer.selection.csp",
    "trainer.cutting": "trainer.data.epoching",
    "trainer.derivations": "trainer.features.derivations",
    "trainer.drafting": "trainer.features.draft",
    "trainer.drift": "trainer.methods.drift",
    "trainer.filters": "trainer.data.filters",
    "trainer.folds": "trainer.validation.folds",
    "trainer.limits": "trainer.methods.limits",
    "trainer.preparation": "trainer.data.preparation",
    "trainer.repeats": "trainer.data.duplicates",
    "trainer.scoring": "trainer.validation.trial_scores",
    "trainer.screening": "trainer.data.screening",
    "trainer.self_paced": "trainer.switch.threshold",
    "trainer.self_paced_scoring": "trainer.switch.scoring",
    "trainer.significance": "trainer.validation.significance",
    "trainer.trials": "trainer.data.trials",
    "trainer.verdict": "trainer.validation.verdict",
}


class _Redirect:
    """Python's finder and loader of last resort. It acts only on the names in ``MOVES``."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leaves the making of a blank module to Python."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs."""
        script = f"import runpy; runpy.run_module({MOVES[name]!r}, run_name='__main__', alter_sys=True)"
        return compile(script, name, "exec")


def keep_released_names() -> None:
    sys.meta_path.append(_Redirect())
