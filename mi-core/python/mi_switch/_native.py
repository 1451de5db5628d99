"""The package's libraries, and the C ABI as mi_switch.h declares it. ctypes releases the GIL during each call."""

from ctypes import CDLL, POINTER, c_bool, c_char_p, c_double, c_size_t, c_void_p
from importlib import import_module
from pathlib import Path
from sys import platform

from .reading import MiReading


def load(name: str) -> CDLL:
    """A library by the name that cargo gives it on this system."""
    file_name = {"win32": f"{name}.dll", "darwin": f"lib{name}.dylib"}.get(platform, f"lib{name}.so")
    path = Path(__file__).with_name(file_name)
    if not path.exists():
        raise ImportError(f"this build of mi-switch has no {file_name}; install it without MI_CARGO_ARGS")
    return CDLL(str(path))


def require(module: str, extra: str) -> None:
    """Says how to get an optional dependency that is missing."""
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {error.name}: pip install {extra}", name=error.name) from error


def _declared(library: CDLL) -> CDLL:
    def declare(name: str, result: type | None, *arguments: type) -> None:
        function = getattr(library, f"mi_{name}")
        function.restype, function.argtypes = result, arguments

    declare("last_error", c_char_p)
    declare("last_cause", c_char_p)
    declare("start", c_void_p, c_char_p, c_char_p, POINTER(c_char_p))
    declare("start_pushed", c_void_p, c_char_p, c_double, POINTER(c_char_p))
    declare("push", c_bool, c_void_p, c_double, POINTER(c_double), c_size_t, POINTER(c_bool))
    declare("push_chunk", c_bool, *[c_void_p] * 3, c_size_t, c_size_t, c_void_p, c_size_t, POINTER(c_size_t))
    declare("outlook", MiReading, c_void_p, c_void_p, c_size_t)
    declare("take_notice", c_char_p, c_void_p)
    declare("attend", c_bool, c_void_p, c_char_p)
    for name in ("set_turn", "set_distance_ahead", "set_distance_behind"):
        declare(name, c_bool, c_void_p, c_double)
    declare("free", None, c_void_p)
    for name in ("note_gap", "arm", "rearm", "disarm", "emergency_stop", "park", "stop"):
        declare(name, c_bool, c_void_p)
    return library


library = _declared(load("mi_switch"))
