"""receiver.py PORT: obeys `mi-core --output udp:127.0.0.1:PORT`, and stops by itself when the heartbeat does."""

import json
import socket
import sys
import time

STILL = (0.0, 0.0)


def set_motors(speed: float, turn: float) -> None:
    print(f"{speed:.2f} {turn:.2f}", flush=True)


def obey(link: socket.socket) -> None:
    last_seq, valid_until = 0, None
    while True:
        link.settimeout(None if valid_until is None else max(valid_until - time.monotonic(), 1e-6))
        try:
            beat = json.loads(link.recv(4096))
            if beat["seq"] > last_seq:  # One that was overtaken or doubled renews nothing.
                set_motors(beat["drive"]["speed"], beat["drive"]["turn"])
                last_seq, valid_until = beat["seq"], time.monotonic() + beat["valid_for_ms"] / 1000
        except (TimeoutError, ValueError, KeyError, TypeError):
            set_motors(*STILL)
            last_seq, valid_until = 0, None  # A restarted sender counts from 1.


if __name__ == "__main__":
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", int(sys.argv[1])))
        try:
            set_motors(*STILL)
            obey(udp)
        finally:
            set_motors(*STILL)
