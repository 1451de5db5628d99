"""ros2_listener.py MI_CORE MODEL: prints each Twist that Cyclone DDS gets until the chair has moved and mi-core ended.

DDS multicasts, so this first moves itself into a network namespace that has only loopback.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import astuple, dataclass

if "IN_OWN_NETWORK" not in os.environ:
    setup = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"'
    command = ["unshare", "--map-root-user", "--net", "sh", "-c", setup, "sh", sys.executable, *sys.argv]
    os.execvpe("unshare", command, {**os.environ, "IN_OWN_NETWORK": "1"})

from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import IdlStruct
from cyclonedds.idl.types import float64
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic


@dataclass
class Vector3(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: float64
    y: float64
    z: float64


@dataclass
class Twist(IdlStruct, typename="geometry_msgs::msg::dds_::Twist_"):
    linear: Vector3
    angular: Vector3


def listen_until(is_over):
    deadline = time.monotonic() + 90
    while not is_over():
        assert time.monotonic() < deadline, f"waited in vain after {len(twists)} messages"
        time.sleep(0.02)
        twists.extend(sum(astuple(twist), ()) for twist in reader.take(100) if isinstance(twist, Twist))


mi_core, model = sys.argv[1:]
participant = DomainParticipant(0)
# What a ROS 2 subscription asks for by default.
quality = Qos(Policy.Reliability.Reliable(10**8), Policy.History.KeepLast(10))
reader = DataReader(participant, Topic(participant, "rt/chair/cmd_vel", Twist), quality)
twists = []
options = ["--source", "sim", "--bench-test", "--model", model, "--output", "ros2:/chair/cmd_vel"]
core = subprocess.Popen([mi_core, *options], stdout=subprocess.DEVNULL)
try:
    listen_until(lambda: twists)
    subprocess.run([mi_core, "arm"], check=True, stdout=subprocess.DEVNULL)
    listen_until(lambda: twists[-1][0] > 0.1)
    core.terminate()
    listen_until(lambda: core.poll() is not None and twists[-1][0] == 0)
finally:
    core.kill()
print("\n".join(map(json.dumps, twists)))
