"""Attributes in sysfs. Each access opens the file anew, so a rebound device is found again."""

import math
import os

from drivers.driver import DeviceError

MAX_ATTRIBUTE_BYTES = 4096


def read_text(path: str) -> str:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, MAX_ATTRIBUTE_BYTES).decode("ascii", "replace").strip()
    finally:
        os.close(descriptor)


def read_number(path: str) -> float:
    text = read_text(path)
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise DeviceError(f"{path} holds {text[:40]!r}, not a number")


def write(path: str, value: int | str) -> None:
    descriptor = os.open(path, os.O_WRONLY)
    try:
        os.write(descriptor, f"{value}\n".encode())
    finally:
        os.close(descriptor)
