"""sonar.py PORT | mi-core assist: passes on a range finder that prints a distance in millimetres on each line."""

import sys

with open(sys.argv[1]) as port:
    for line in port:
        # A line that is no number renews nothing, so a sensor that only babbles stops the chair as a silent one does.
        if line.strip().isdecimal():
            print("ahead", int(line) / 1000, flush=True)
