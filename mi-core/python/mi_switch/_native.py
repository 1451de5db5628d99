"""The C ABI, as mi_switch.h declares it."""

from ctypes import CDLL, POINTER, Structure, c_bool, c_char, c_char_p, c_double, c_size_t, c_uint32, c_void_p
from pathlib import Path


class MiReading(Structure):
    _fields_ = (
        *((name, c_double) for name in ("speed", "turn", "time_s", "age_s", "probability", "smoothed")),
        *((name, c_bool) for name in ("raw", "go")),
        *((name, c_char * 24) for name in ("status", "drive_state", "drive_reason")),
    )


class MiGuidance(Structure):
    _fields_ = (("sureness", c_double), ("prompt_number", c_uint32), ("motion", c_char * 12), ("asks", c_char * 64))


def _load() -> CDLL:
    library = CDLL(str(Path(__file__).with_name("libmi_switch.so")))

    def declare(name: str, result: type | None, *arguments: type) -> None:
        function = getattr(library, f"mi_{name}")
        function.restype, function.argtypes = result, arguments

    declare("last_error", c_char_p)
    declare("start", c_void_p, c_char_p, c_char_p, POINTER(c_char_p))
    declare("start_pushed", c_void_p, c_char_p, c_double, POINTER(c_char_p))
    declare("push", c_bool, c_void_p, c_double, POINTER(c_double), c_size_t, POINTER(c_bool))
    declare("outlook", MiReading, c_void_p, POINTER(MiGuidance), c_size_t)
    declare("take_notice", c_char_p, c_void_p)
    declare("attend", c_bool, c_void_p, c_char_p)
    for name in ("set_turn", "set_distance_ahead", "set_distance_behind"):
        declare(name, c_bool, c_void_p, c_double)
    declare("free", None, c_void_p)
    for name in ("note_gap", "arm", "rearm", "disarm", "emergency_stop", "park", "stop"):
        declare(name, c_bool, c_void_p)
    return library


library = _load()
