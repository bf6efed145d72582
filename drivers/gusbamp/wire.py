"""The amplifier's USB requests, in the order of traces taken from g.tec's own software.

Never add a request that no trace shows: one of the unknown ones writes the permanent calibration.
"""

import errno
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from importlib.resources import files
from typing import Any, Literal

import libusb_package
import usb.core
import usb.util

from nfb_app.eeg.errors import SourceError

VENDORS, PRODUCT = (0x153C, 0x15C3), 0x0001
ENDPOINT = 0x86
CHANNELS = 16
FRAME = 4 * (CHANNELS + 1)  # bytes: little-endian float32 microvolts, then the trigger
# The frames in a block that g.tec recommends, by rate.
BLOCKS = {
    32: 1, 64: 2, 128: 4, 256: 8, 512: 16, 600: 32, 1200: 64, 2400: 128, 4800: 256,
    9600: 512, 19200: 512, 38400: 512,
}  # fmt: skip
SINE_HZ, SINE_UV = 2, 9940.0  # what the generator gives at amplitude code 81

Mode = Literal["data", "calibration", "impedance"]


class Query(IntEnum):
    BLOCK = 0xB5
    RATE = 0xB6
    STOP = 0xB8
    CHANNELS = 0xB9
    GROUND = 0xBE
    REFERENCE = 0xBF
    DATA = 0xC0
    CALIBRATION = 0xC1
    MODE = 0xC2
    BAND_PASS = 0xC6
    NOTCH = 0xC7
    BIPOLAR = 0xC8
    IMPEDANCE = 0xC9
    INPUT_A = 0xCA  # this and INPUT_B enable the trigger and the short-cut, in unknown order
    GENERATOR = 0xCB
    SYNC = 0xCD
    STATUS = 0xCF
    IDENTIFY = 0xD2
    INPUT_B = 0xD3
    START = 0xF7


_MODES = {
    "data": (Query.DATA, 1),
    "calibration": (Query.CALIBRATION, 2),
    "impedance": (Query.IMPEDANCE, 3),
}
_NO_FILTER = struct.pack("<18d", 1, *[0] * 17)  # filters run on the host
# A larger amplitude would reach the electrodes in impedance mode.
_SINE = struct.pack("<BHHH", 3, 81, SINE_HZ, 2047)
_TIMEOUT_MS = 400


def find() -> list[Any]:
    """Every amplifier that is plugged in."""
    try:
        backend = libusb_package.get_libusb1_backend()
        found = usb.core.find(find_all=True, backend=backend, idProduct=PRODUCT)
        return [device for device in found if device.idVendor in VENDORS]
    except (usb.core.NoBackendError, usb.core.USBError) as error:
        raise SourceError(
            f"USB cannot be used, as libusb does not start ({error}). Reinstall libusb-package; "
            "in a container or virtual machine, pass USB through."
        ) from error


def access_remedy() -> str:
    if sys.platform == "win32":
        return (
            "Close g.tec's software, and bind the WinUSB driver to the amplifier with Zadig "
            "(zadig.akeo.ie). g.tec's software will not see it until its own driver is restored."
        )
    if sys.platform != "linux":
        return "Close other programs that use it, and plug it in again."
    rule = files("nfb_app.assets") / "70-gusbamp.rules"
    return (
        f"Run `sudo cp '{rule}' /etc/udev/rules.d/ && sudo udevadm control --reload`, "
        "then plug the amplifier in again."
    )


@contextmanager
def explained() -> Iterator[None]:
    """Turns USB errors into sentences."""
    try:
        yield
    except (usb.core.USBError, NotImplementedError) as error:
        code = getattr(error, "errno", errno.EACCES)  # libusb on Windows with a vendor's driver
        if code in (errno.EACCES, errno.EPERM):
            text = f"The system does not let this program open the g.USBamp. {access_remedy()}"
        elif code == errno.EBUSY:
            text = "The g.USBamp is in use. Stop the other program or session that uses it."
        elif code == errno.ENODEV:
            text = "The g.USBamp was unplugged or switched off. Plug it in again."
        else:
            text = f"The g.USBamp does not answer ({error}). Switch it off and on again."
        raise SourceError(text) from error


class Amplifier:
    """One amplifier, claimed and identified. Its methods raise pyusb's errors."""

    def __init__(self, device: Any, log: list[str] | None = None) -> None:
        self._device, self._log = device, log
        self.usb_id = f"{device.idVendor:04x}:{device.idProduct:04x}"
        try:
            self._packet = self._claim()
            answer = self._read(Query.IDENTIFY, 256).decode("ascii", errors="replace")
        except BaseException:
            self.release()
            raise
        serial = re.search(r"SN:\s*([A-Za-z0-9][A-Za-z0-9.-]*)", answer)
        revision = re.search(r"\bV(\d+\.\d+)", answer)
        self.serial = serial[1] if serial else ""
        self.revision = revision[1] if revision else ""

    def reclaim(self) -> "Amplifier":
        """The same amplifier, after `release`."""
        return Amplifier(self._device, self._log)

    def initialise(self, rate: int, ground: int, reference: int, mode: Mode) -> None:
        self.halt()  # an earlier program may have crashed while it streamed
        self._set_mode("data")
        self._write(Query.RATE, rate)
        self._write(Query.BLOCK, 128)
        self._write(Query.CHANNELS, payload=bytes(range(1, CHANNELS + 1)))
        self._write(Query.SYNC)
        self._write(Query.INPUT_B, 1)
        self._write(Query.INPUT_A, 1)
        self._write(Query.BIPOLAR, payload=bytes(CHANNELS))
        for ask, groups in ((Query.REFERENCE, reference), (Query.GROUND, ground)):
            self._read(Query.STATUS, 1)
            self._write(ask, groups)
        self._write(Query.GENERATOR, payload=_SINE)
        for channel in range(1, CHANNELS + 1):
            self._write(Query.BAND_PASS, channel, _NO_FILTER)
            self._write(Query.NOTCH, channel, _NO_FILTER)
        if mode != "data":
            self._set_mode(mode)

    def start(self, block: int) -> None:
        self._write(Query.BLOCK, block)
        self._write(Query.START)

    def halt(self) -> None:
        """Stop, and discard what the endpoint still holds."""
        self._write(Query.STOP)
        for _ in range(64):
            try:
                if not self.receive(512, 0.02):
                    return
            except usb.core.USBError as error:
                if error.errno != errno.EOVERFLOW:
                    raise

    def receive(self, frames: int, seconds: float) -> bytes:
        """About a block; less, and perhaps part of a frame, if time runs out."""
        size = -(-frames * FRAME // self._packet) * self._packet  # whole packets cannot overflow
        try:
            return bytes(self._device.read(ENDPOINT, size, max(1, round(seconds * 1000))))
        except usb.core.USBTimeoutError:
            return b""

    def finish(self, mode: Mode) -> None:
        """Stop, take any test signal off the electrodes, and release."""
        with suppress(usb.core.USBError):
            self._write(Query.STOP)
            if mode != "data":
                self._set_mode("data")
        self.release()

    def release(self) -> None:
        with suppress(usb.core.USBError):
            usb.util.dispose_resources(self._device)

    def _claim(self) -> int:
        """Select the setting that has the data endpoint, and give its packet size."""
        device = self._device
        try:
            configuration = device.get_active_configuration()
        except usb.core.USBError as error:
            if error.errno is not None:
                raise
            device.set_configuration()  # only if there is none: it would reset an amplifier in use
            configuration = device.get_active_configuration()
        settings = [
            (setting, endpoint)
            for setting in configuration
            for endpoint in setting
            if endpoint.bEndpointAddress == ENDPOINT and endpoint.wMaxPacketSize
        ]
        if self._log is not None:
            self._log.append(f"USB {self.usb_id}, speed {device.speed}\n{configuration}")
        if not settings:
            raise SourceError(
                "This g.USBamp has no data endpoint 0x86, so its revision is not supported. "
                "Use g.tec's LSL connector with it."
            )
        setting, endpoint = min(settings, key=lambda pair: pair[0].bAlternateSetting != 1)
        usb.util.claim_interface(device, setting.bInterfaceNumber)
        if setting.bAlternateSetting:
            setting.set_altsetting()
        return int(endpoint.wMaxPacketSize) & 0x7FF

    def _set_mode(self, mode: Mode) -> None:
        first, number = _MODES[mode]
        self._write(first)
        self._write(Query.MODE, number)

    def _write(self, ask: Query, value: int = 0, payload: bytes = b"") -> None:
        if self._log is not None:
            self._log.append(f"out {ask.value:02X} [{value}] {payload[:16].hex()}".strip())
        sent = self._device.ctrl_transfer(0x40, ask.value, value, 0, payload, _TIMEOUT_MS)
        if sent != len(payload):
            raise usb.core.USBError(f"request {ask.value:02X} was cut short", errno=errno.EIO)

    def _read(self, ask: Query, size: int) -> bytes:
        answer = bytes(self._device.ctrl_transfer(0xC0, ask.value, 0, 0, size, _TIMEOUT_MS))
        if self._log is not None:
            self._log.append(f"in  {ask.value:02X} {answer.rstrip(bytes(1))!r}")
        return answer
