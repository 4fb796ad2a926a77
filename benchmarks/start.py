"""What each use of numba's private parts saves of a start with an empty cache."""

import os
import statistics
import subprocess
import sys
import tempfile

import psutil

# Each line of Python undoes one shortcut.
WITHOUT = {
    "optimising helpers only inside kernels": "shortcuts._HelperCompiler = shortcuts.Compiler",
    "one signature for a helper": "shortcuts._widened = lambda kind: kind",
    "a large stack frame": "with_numba._with_room = lambda function, argument: function(argument)",
}
ROUNDS = 7


def _processor_seconds(change: str) -> float:
    """Processor time, since it varies less than the clock's."""
    imports = "from verifier.compiling import shortcuts, with_numba\nfrom verifier.cli.main import main"
    program = f"{imports}\n{change}\nmain()"
    with tempfile.TemporaryDirectory() as folder:
        before = psutil.Process().cpu_times()
        command = [sys.executable, "-c", program, "--code", "tanner155", "--weight", "5", "--workers", "1"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        after = psutil.Process().cpu_times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def numba_shortcuts() -> None:
    ratios: dict[str, list[float]] = {name: [] for name in WITHOUT}
    for _ in range(ROUNDS):
        usual = _processor_seconds("")
        for name, change in WITHOUT.items():
            ratios[name].append(_processor_seconds(change) / usual)
    for name, values in ratios.items():
        print(f"without {name}: {statistics.median(values):.2f} times as long ({min(values):.2f} to {max(values):.2f})")
