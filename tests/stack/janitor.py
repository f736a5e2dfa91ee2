"""Cleans up after a stack whose owner was killed: `python janitor.py FOLDER`.

Each input line is a process group and the signal that ends it, or 0 once it has ended. The input ends with the owner.
"""

import os
import shutil
import sys
import time
from contextlib import suppress

if __name__ == "__main__":
    last_signals = {}
    for line in sys.stdin:
        group, signal = line.split()
        last_signals[int(group)] = int(signal)
    running = {group: signal for group, signal in last_signals.items() if signal}
    for group, signal in running.items():
        with suppress(ProcessLookupError):
            os.killpg(group, signal)
    if running:
        time.sleep(1)  # they may still be writing
    shutil.rmtree(sys.argv[1], ignore_errors=True)
