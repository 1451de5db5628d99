"""drive.py MODEL SOURCE: polls a switch twenty times a second, as a motor loop would."""

import sys
import time

from mi_switch import Options, Switch

# Leave bench_test out once a rider is seated.
with Switch(sys.argv[1], sys.argv[2], Options(bench_test=True)) as switch:
    switch.arm()
    while (reading := switch.get_data()).status != "ended":
        print(f"{reading.drive_state} {reading.speed:.2f}")
        time.sleep(0.05)
