"""joystick.py MODEL SOURCE OUTPUT DEVICE [--bench-test]: the rider's EEG starts the chair, and a joystick steers it.

DEVICE is a Linux joystick, such as /dev/input/js0. OUTPUT is what `mi-core --output` takes.
"""

import select
import struct
import sys

from mi_switch import Options, Switch

EVENT, AXIS, FULL_DEFLECTION = struct.Struct("IhBB"), 0x02, 32767

model, source, output, device = sys.argv[1:5]
options = Options(outputs=[output], sensors=["turn"], bench_test="--bench-test" in sys.argv)
with Switch(model, source, options) as switch, open(device, "rb", buffering=0) as joystick:
    switch.arm()
    turn = 0.0
    while switch.get_data().status != "ended":
        # An unplugged joystick raises here, which ends the run and stops the chair.
        if select.select([joystick], [], [], 0.05)[0]:
            _, value, kind, number = EVENT.unpack(joystick.read(EVENT.size))
            if kind & AXIS and number == 0:
                turn = value / FULL_DEFLECTION
        switch.set_turn(turn)
        if notice := switch.take_notice():
            print(notice, file=sys.stderr)
