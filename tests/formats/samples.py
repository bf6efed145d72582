"""Small files of every kind that we parse ourselves, made without our own writers."""

import io
import struct

import edfio
import numpy as np

from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import StreamInfo


def noise(samples, channels, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (samples, channels)).round(2)


def in_memory(data, rate=256.0, labels=("C3", "C4"), simulated=False, **rest):
    info = StreamInfo(rate, make_channels(labels), simulated=simulated)
    return Recording.from_array(info, data, **rest)


def edf(unit="uV", seconds=3):
    data = noise(100 * seconds, 2)
    signals = [
        edfio.EdfSignal(data[:, 0], 100, label="EEG C3", physical_dimension=unit),
        edfio.EdfSignal(data[::2, 1], 50, label="EOG", physical_dimension=unit),
    ]
    file = io.BytesIO()
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1.5, 0.25, "left")]).write(file)
    return file.getvalue()


def bdf():
    signal = edfio.BdfSignal(noise(128, 1)[:, 0], 64, label="Cz", physical_dimension="uV")
    status = edfio.BdfSignal(np.arange(128.0) // 50, 64, label="Status")
    file = io.BytesIO()
    edfio.Bdf([signal, status]).write(file)
    return file.getvalue()


def gdf2(digits):
    """GDF 2.20 at 100 Hz: C3 in µV and C4 in mV, 0.1 a count, with two events."""
    main = bytearray(256)
    main[:8] = b"GDF 2.20"
    struct.pack_into("<H", main, 184, 3)
    struct.pack_into("<qIIH", main, 236, len(digits) // 10, 1, 10, 2)
    table = b"C3".ljust(16) + b"C4".ljust(16) + bytes(2 * 86) + struct.pack("<HH", 4275, 4274)
    table += struct.pack("<8d", -100, -100, 100, 100, -1000, -1000, 1000, 1000) + bytes(160)
    table += struct.pack("<4I", 10, 10, 3, 3) + bytes(64)
    records = digits.astype("<i2").reshape(-1, 10, 2).transpose(0, 2, 1).tobytes()
    events = b"\x01\x02\0\0" + struct.pack("<f2I2H", 100, 11, 31, 769, 770)
    return bytes(main) + table + records + events


def bci2000(digits, gains="0.5muV 2mV"):
    """float32 at 200 Hz, with TargetCode 5 from sample 10, in bits that straddle two bytes."""
    rest = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nTargetCode 8 0 0 7\r\n"
        "[ Parameter Definition ]\r\nSource int SamplingRate= 200Hz 256 1 % // rate\r\n"
        "Source list ChannelNames= { a b } C3 Left%20EOG // names\r\n"
        "Source floatlist SourceChOffset= 2 10 0 0 % % //\r\n"
        f"Source floatlist SourceChGain= 2 {gains} 1 % % //\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 2 StatevectorLen= 2 DataFormat= float32\r\n"
    header = first.format(len(first.format(0)) + len(rest)) + rest
    rows = (struct.pack("<ffH", *row, 1 | (5 << 7) * (i >= 10)) for i, row in enumerate(digits))
    return header.encode() + b"".join(rows)


def xdf(*streams):
    """Each stream is (name, type, rate, unit, times, rows); rows of text make a marker stream."""

    def chunk(tag, number, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    header = b"<info><version>1.0</version></info>"
    parts = [b"XDF:" + struct.pack("<BIH", 4, len(header) + 2, 1) + header]
    for number, (name, kind, rate, unit, times, rows) in enumerate(streams, 1):
        text = isinstance(rows[0], str)
        count = 1 if text else len(rows[0])
        channels = "".join(
            f"<channel><label>C{i + 1}</label><unit>{unit}</unit></channel>" for i in range(count)
        )
        about = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><desc><channels>{channels}</channels></desc>"
            f"<channel_format>{'string' if text else 'double64'}</channel_format></info>"
        )
        parts.append(chunk(2, number, about.encode()))
        for time, row in zip(times, rows, strict=True):
            values = bytes([1, len(row)]) + row.encode() if text else np.float64(row).tobytes()
            parts.append(chunk(3, number, struct.pack("<BBBd", 1, 1, 8, time) + values))
    return b"".join(parts)


def table(data, rate=250, header="time,C3 (uV),C4 (uV)"):
    rows = [f"{i / rate:.4f}," + ",".join(f"{v:.2f}" for v in row) for i, row in enumerate(data)]
    return "\n".join([header, *rows]) + "\n"


def openbci(counts, old=False):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    if not old:
        head += "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp\n"
    rows = zip(counts, noise(len(counts), 2), strict=True)
    return head + "".join(
        f"{i % 256}, {a}, {b}, 0.5, {1.6e9 + i / 250:.3f}\n" for i, (a, b) in rows
    )


def brainflow(samples, width=24, rate=250, step=1):
    rows = np.zeros((samples, width))
    rows[:, 0], rows[:, 1:-2] = np.arange(samples) * step % 256, noise(samples, width - 3)
    rows[:, -2], rows[samples // 2, -1] = 1.7e9 + np.arange(samples) / rate, 7
    return "".join("\t".join(f"{value:.6f}" for value in row) + "\n" for row in rows)


def mind_monitor(data, rate=256):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Battery,Elements"]
    for i, row in enumerate(data):
        stamp = f"2024-05-01 10:{i // rate // 60:02.0f}:{i / rate % 60:06.3f}"
        if i in (0, 20):
            lines.append(f"{stamp},,,,,,,,/muse/elements/blink")
        lines.append(f"{stamp},0.5," + ",".join(f"{800 + v:.2f}" for v in row) + ",790.1,55.0")
    return "\n".join(lines) + "\n"


def corpus():
    """By file name."""
    plain = table(noise(40, 2))
    texts = {
        "plain.csv": plain,
        "german.csv": "Titel;;\n" + plain.replace(",", ";").replace(".", ","),
        "openbci.txt": openbci(range(240, 280)),
        "old-openbci.txt": openbci(range(40), old=True),
        "brainflow.csv": brainflow(20),
        "mind-monitor.csv": mind_monitor(noise(40, 4)),
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "wide.csv": plain.encode("utf-16"),
        "plus.edf": edf(),
        "broken.edf": edf().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14"),
        "status.bdf": bdf(),
        "two.gdf": gdf2(noise(50, 2)),
        "run.dat": bci2000(noise(30, 2)),
        "streams.xdf": xdf(
            ("amp", "EEG", 100, "uV", np.arange(20) / 100, noise(20, 2)),
            ("cues", "Markers", 0, "", [0.1], ["go"]),
        ),
    }
