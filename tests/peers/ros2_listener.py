"""ros2_listener.py MI_CORE MODEL SCENE [VARIABLES]: plays a scene with Cyclone DDS, and prints its outcome as JSON.

DDS multicasts, so this first moves itself into a network namespace that has only loopback.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass

# Loopback also gets this address, which stands for the computer's address on a network.
NETWORK_ADDRESS = "192.0.2.1"

if "IN_OWN_NETWORK" not in os.environ:
    setup = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"'
    command = ["unshare", "--map-root-user", "--net", "sh", "-c", setup, "sh", sys.executable, *sys.argv]
    ours = {name: value for name, value in os.environ.items() if not name.startswith("ROS_")}
    os.execvpe("unshare", command, {**ours, "IN_OWN_NETWORK": "1"})

from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import IdlStruct
from cyclonedds.idl.types import float64, int32, uint32
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

# What rmw_cyclonedds makes of ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST.
LOCALHOST = """<CycloneDDS><Domain><General><AllowMulticast>false</AllowMulticast></General><Discovery>
<ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="localhost"/></Peers></Discovery></Domain></CycloneDDS>"""


@dataclass
class Vector3(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: float64
    y: float64
    z: float64


@dataclass
class Twist(IdlStruct, typename="geometry_msgs::msg::dds_::Twist_"):
    linear: Vector3
    angular: Vector3


@dataclass
class Time(IdlStruct, typename="builtin_interfaces::msg::dds_::Time_"):
    sec: int32
    nanosec: uint32


@dataclass
class Header(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time
    frame_id: str


@dataclass
class TwistStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TwistStamped_"):
    header: Header
    twist: Twist


def wait_until(is_over, what):
    deadline = time.monotonic() + 90
    while not is_over():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)


@contextmanager
def running(output, **variables):
    """Gives mi-core, and a function that reads all that it has printed."""
    options = ["--source", "sim", "--bench-test", "--json", "--model", model, "--output", output]
    with tempfile.NamedTemporaryFile() as log, open(log.name) as text:
        core = subprocess.Popen([mi_core, *options], stdout=log, stderr=log, env={**os.environ, **variables})
        try:
            yield core, lambda: text.seek(0) or text.read()
        finally:
            core.kill()
            core.wait()


def arm():
    subprocess.run([mi_core, "arm"], check=True, stdout=subprocess.DEVNULL)


def subscribe(participant, topic, kind):
    # What a ROS 2 subscription asks for by default.
    quality = Qos(Policy.Reliability.Reliable(10**8), Policy.History.KeepLast(10))
    return DataReader(participant, Topic(participant, topic, kind), quality)


def ride(core, reader, kind):
    """Every message until the chair has moved and mi-core has ended."""
    messages = []

    def speed():
        messages.extend(message for message in reader.take(100) if isinstance(message, kind))
        return getattr(messages[-1], "twist", messages[-1]).linear.x if messages else None

    wait_until(lambda: speed() is not None, "a message")
    arm()
    wait_until(lambda: speed() > 0.1, "a speed")
    core.terminate()
    wait_until(lambda: core.poll() is not None and speed() == 0, "the last stop")
    return [astuple(message) for message in messages]


def twist():
    with running("ros2:/chair/cmd_vel") as (core, _):
        return ride(core, subscribe(DomainParticipant(0), "rt/chair/cmd_vel", Twist), Twist)


def stamped():
    _domain = Domain(7, LOCALHOST)
    with running("ros2-stamped:cmd_vel", ROS_DOMAIN_ID="7", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST") as (core, _):
        return ride(core, subscribe(DomainParticipant(7), "rt/cmd_vel", TwistStamped), TwistStamped)


def unheard():
    with running("ros2:cmd_vel") as (_, printed):
        wait_until(lambda: "nobody subscribes" in printed(), "the warning")
        _reader = subscribe(DomainParticipant(0), "rt/cmd_vel", TwistStamped)
        wait_until(lambda: "takes TwistStamped" in printed(), "the other type")
        arm()
        wait_until(lambda: "output-fault" in printed(), "the fault")
        return printed()


def announced():
    """For each set of variables, whether mi-core announces itself at the network's address; or else its error."""
    subprocess.run(["ip", "address", "add", f"{NETWORK_ADDRESS}/32", "dev", "lo"], check=True)
    answers = []
    for variables in json.loads(sys.argv[4]):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
            # The discovery port of the first participant in domain 0.
            peer.bind(("127.0.0.1", 7410))
            peer.settimeout(0.1)
            with running("ros2:cmd_vel", **variables) as (core, printed):
                datagrams = []

                def has_answer(peer=peer, core=core, datagrams=datagrams):
                    with suppress(TimeoutError):
                        datagrams.append(peer.recv(65536))
                    return datagrams or core.poll() is not None

                wait_until(has_answer, "an announcement")
                answers.append(socket.inet_aton(NETWORK_ADDRESS) in datagrams[0] if datagrams else printed())
    return answers


mi_core, model, scene = sys.argv[1:4]
print(json.dumps({"twist": twist, "stamped": stamped, "unheard": unheard, "announced": announced}[scene]()))
