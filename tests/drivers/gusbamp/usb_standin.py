"""A stand-in g.USBamp behind real pyusb. It keeps state and rejects what the traces do not show.

Its request numbers are spelled out here, apart from the driver's. It shows that the driver agrees
with the traces, not that it works with an amplifier.
"""

import errno
import struct
import time
from types import SimpleNamespace

import libusb_package
import numpy as np
import usb.backend
import usb.core

RATES = (32, 64, 128, 256, 512, 600, 1200, 2400, 4800, 9600, 19200, 38400)
NO_FILTER = struct.pack("<d", 1.0) + bytes(136)
MASKS = range(16)
# (request, allowed values, payload); a payload of None is a read.
INITIALISATION = [
    (0xC0, [0], b""),
    (0xC2, [1], b""),
    (0xB6, RATES, b""),
    (0xB5, [128], b""),
    (0xB9, [0], bytes(range(1, 17))),
    (0xCD, [0], b""),
    (0xD3, [1], b""),
    (0xCA, [1], b""),
    (0xC8, [0], bytes(16)),
    (0xCF, [0], None),
    (0xBF, MASKS, b""),
    (0xCF, [0], None),
    (0xBE, MASKS, b""),
    (0xCB, [0], bytes.fromhex("0351000200ff07")),
    *((request, [channel], NO_FILTER) for channel in range(1, 17) for request in (0xC6, 0xC7)),
]
MODES = {0xC0: 1, 0xC1: 2, 0xC9: 3}


def ramp(index):
    """Channel k holds the sample's number plus k / 32, so that any slip or loss shows."""
    return np.column_stack([index[:, None] + np.arange(1, 17) / 32, np.zeros(len(index))])


class Amp:
    def __init__(self, signal=ramp, serial="UB-2009.10.07", vendor=0x153C, **traits):
        self.signal, self.serial, self.vendor = signal, serial, vendor
        self.alternate = traits.pop("alternate", 1)  # the setting that has the endpoint
        self.transfer = traits.pop("transfer", 3)  # 3 is interrupt, 2 bulk
        self.sine = np.full(16, 9940.0)  # what each channel shows of the generator
        self.denied = self.frozen = False
        self.most_bytes = 1 << 20  # in one read, as when its time runs out
        self.faults = []  # for the next reads: "overflow", or "slip" for bytes that vanish
        self.violations, self.requests = [], []
        self.life, self.born = 0, time.perf_counter()
        self.plug()
        vars(self).update(traits)

    def plug(self):
        self.life += 1
        self.plugged, self.streaming, self.owner = True, False, None
        self.configuration = self.setting = self.step = 0
        self.values, self.mode, self.next_mode, self.unread = {}, 1, None, b""

    def unplug(self):
        self.plugged = False

    def reject(self, why):
        self.violations.append(why)
        raise usb.core.USBError("Pipe error", errno=errno.EPIPE)

    def control(self, kind, request, value, index, data):
        payload = None if kind == 0xC0 else bytes(data)
        self.requests.append(request)
        if index or kind not in (0x40, 0xC0):
            self.reject(f"type {kind:X}, index {index}")
        if (request, value, payload) == (0xD2, 0, None) and len(data) == 256:
            return f"--------\r\n V3.0\r\n SN:{self.serial}\r\n".encode().ljust(256, b"\0")
        if (request, value, payload) == (0xB8, 0, b""):
            self.streaming = False
        elif self.streaming:
            self.reject(f"{request:X} while streaming")
        elif self.step < len(INITIALISATION) or (request == 0xB6 and self.requests[-2] == 0xC2):
            self.initialise(request, value, payload)
        else:
            self.command(request, value, payload)
        return b"\x01" if payload is None else payload

    def initialise(self, request, value, payload):
        if self.step == len(INITIALISATION) and self.mode == 1:
            self.step = 2  # data mode and then a rate: it is being initialised anew
        if self.step == len(INITIALISATION):
            self.reject("a rate outside the initialisation")
        wanted, values, expected = INITIALISATION[self.step]
        if request != wanted or value not in values or payload != expected:
            self.reject(f"step {self.step}: {request:X} [{value}] {payload}, not {wanted:X}")
        self.values[request] = value
        self.step += 1

    def command(self, request, value, payload):
        if payload != b"":
            self.reject(f"{request:X} with {payload}")
        if self.next_mode:
            if (request, value) != (0xC2, self.next_mode):
                self.reject(f"{request:X} [{value}] amid a change of mode")
            self.mode, self.next_mode = self.next_mode, None
        elif request in MODES and value == 0:
            self.next_mode = MODES[request]
        elif request == 0xB5 and 1 <= value <= 512:
            self.values[request] = value
        elif request == 0xF7 and value == 0 and self.requests[-2] == 0xB5:
            self.streaming, self.first = True, True
            self.sent = round((time.perf_counter() - self.born) * self.values[0xB6])
        else:
            self.reject(f"unknown or untimely request {request:X} [{value}]")

    def read(self, size, seconds):
        if self.setting != self.alternate:
            self.reject("a read on the wrong alternate setting")
        deadline = time.perf_counter() + seconds
        while not self.unread:
            if not self.plugged:
                raise usb.core.USBError("No such device", errno=errno.ENODEV)
            if time.perf_counter() > deadline:
                raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
            if not (self.streaming and not self.frozen and self.fill()):
                time.sleep(0.002)
        fault = self.faults.pop(0) if self.faults and self.streaming else None
        if fault == "overflow" or (size < len(self.unread) and size % 512):
            self.unread = self.unread[512:]
            raise usb.core.USBError("Overflow", errno=errno.EOVERFLOW)
        if fault == "slip":
            self.unread = self.unread[32:]
        size = min(size, self.most_bytes)
        given, self.unread = self.unread[:size], self.unread[size:]
        return given

    def fill(self):
        rate, block = self.values[0xB6], self.values[0xB5]
        count = max(1, block - 1) if self.first else block  # the first block can be short
        if (time.perf_counter() - self.born) * rate < self.sent + count:
            return False
        index = np.arange(self.sent, self.sent + count)
        frames = np.array(self.signal(index), dtype=float)
        if self.mode != 1:
            wave = np.sin(2 * np.pi * 2 * index / rate + 0.7)[:, None] * self.sine
            frames[:, :16] = wave + np.linspace(90, 870, 16) + index[:, None] / rate * 40
        if self.first:
            frames[0] = 0
        self.sent, self.first, self.unread = (
            self.sent + count,
            False,
            frames.astype("<f4").tobytes(),
        )
        return True


def descriptor(**fields):
    return SimpleNamespace(bLength=9, bDescriptorType=0, extra_descriptors=[], **fields)


class Backend(usb.backend.IBackend):
    def __init__(self, *amps):
        self.amps = amps

    def enumerate_devices(self):
        return [amp for amp in self.amps if amp.plugged]

    def get_device_descriptor(self, amp):
        return descriptor(
            bcdUSB=0x200, bDeviceClass=0xFF, bDeviceSubClass=0, bDeviceProtocol=0,
            bMaxPacketSize0=64, idVendor=amp.vendor, idProduct=1, bcdDevice=0, iManufacturer=1,
            iProduct=2, iSerialNumber=0, bNumConfigurations=1, address=self.amps.index(amp) + 2,
            bus=1, port_number=1, port_numbers=(1,), speed=3,
        )  # fmt: skip

    def get_configuration_descriptor(self, amp, configuration):
        return descriptor(
            wTotalLength=0, bNumInterfaces=1, bConfigurationValue=1, iConfiguration=0,
            bmAttributes=0x80, bMaxPower=50,
        )  # fmt: skip

    def get_interface_descriptor(self, amp, interface, alternate, configuration):
        if alternate > amp.alternate:
            raise IndexError(alternate)
        return descriptor(
            bInterfaceNumber=0, bAlternateSetting=alternate, bInterfaceClass=0xFF,
            bNumEndpoints=int(alternate == amp.alternate), bInterfaceSubClass=0,
            bInterfaceProtocol=0, iInterface=0,
        )  # fmt: skip

    def get_endpoint_descriptor(self, amp, endpoint, interface, alternate, configuration):
        return descriptor(
            bEndpointAddress=0x86, bmAttributes=amp.transfer, wMaxPacketSize=512, bInterval=1,
            bRefresh=0, bSynchAddress=0,
        )  # fmt: skip

    def open_device(self, amp):
        if amp.denied:
            raise usb.core.USBError("Access denied", errno=errno.EACCES)
        return SimpleNamespace(amp=amp, life=amp.life)

    def close_device(self, handle):
        pass

    def present(self, handle):
        if not handle.amp.plugged or handle.life != handle.amp.life:
            raise usb.core.USBError("No such device", errno=errno.ENODEV)
        return handle.amp

    def get_configuration(self, handle):
        return self.present(handle).configuration

    def set_configuration(self, handle, value):
        if self.present(handle).owner:
            handle.amp.reject("configured while in use")
        handle.amp.configuration = value

    def claim_interface(self, handle, interface):
        if self.present(handle).owner not in (None, id(handle)):
            raise usb.core.USBError("Resource busy", errno=errno.EBUSY)
        handle.amp.owner = id(handle)

    def release_interface(self, handle, interface):
        amp = self.present(handle)
        amp.owner, amp.setting = None, 0

    def set_interface_altsetting(self, handle, interface, alternate):
        self.present(handle).setting = alternate

    def ctrl_transfer(self, handle, kind, request, value, index, data, timeout):
        answer = self.present(handle).control(kind, request, value, index, data)
        memoryview(data)[: len(answer)] = answer
        return len(answer)

    def intr_read(self, handle, endpoint, interface, data, timeout):
        given = self.present(handle).read(len(data), timeout / 1000)
        memoryview(data)[: len(given)] = given
        return len(given)

    bulk_read = intr_read


def plug_in(monkeypatch, *amps):
    backend = Backend(*amps)
    monkeypatch.setattr(libusb_package, "get_libusb1_backend", lambda: backend)
    return amps[0] if amps else None
