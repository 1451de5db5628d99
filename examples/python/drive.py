"""drive.py MODEL SOURCE [--bench-test]: polls a switch twenty times a second, as a motor loop would."""

import sys
import time

from mi_switch import Options, Switch

with Switch(sys.argv[1], sys.argv[2], Options(bench_test="--bench-test" in sys.argv)) as switch:
    switch.arm()
    while (reading := switch.get_data()).status != "ended":
        print(f"{reading.drive_state} {reading.speed:.2f}")
        time.sleep(0.05)
