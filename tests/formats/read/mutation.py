"""Damages files at random, and checks that the reader either reads them or refuses in words."""

import re

from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.reader import read_recording

TOKENS = (
    b"0", b"-1", b"1", b"99999999", b"1e308", b"1e-308", b"1e29", b"1e-29", b"nan", b"inf", b"",
    b"9" * 400, b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0", b'"', b",", b";", b"\t",
    b"\n", b"\r", b" ", b"%", b"#", b"{", b"}", b"\x14", b"\x15", b"\xc2\xb2", b"12:00:00", b"uV",
    b"time", b"marker", b"BAD_ACQ_SKIP", b"BAD_missing", b"1,000", b"Status",
)  # fmt: skip


def mutate(content, random):
    data = bytearray(content)
    for _ in range(random.choice((1, 1, 2, 3, 8))):
        # Headers matter most, and they come first.
        at = random.randrange(min(len(data), random.choice((100, 300, 1100, 1 << 20))) + 1)
        token, span = random.choice(TOKENS), random.choice((1, 2, 8, 40, 400))
        way = random.randrange(8)
        if way == 0:
            data[at : at + 1] = random.randbytes(1)
        elif way == 1:
            data[at : at + len(token)] = token
        elif way == 2:
            data[at - at % 4 : at - at % 4 + 8] = token[:8].ljust(8)
        elif way == 3:
            data[at:at] = random.choice((token, data[at : at + span]))
        elif way == 4:
            del data[at : random.choice((at + span, len(data)))]
        elif way == 5:
            data = data.replace(data[at : at + random.choice((1, 2, 4))] or b"?", token[:12])
        elif number := re.compile(rb"[-\d.]+").search(bytes(data), at):
            data[number.start() : number.end()] = token
    return bytes(data)


def read_or_refuse(path, **hints):
    """True if the file was read. Anything but a consistent recording or InputError is raised."""
    try:
        recording = read_recording(path, **hints)
        samples = recording.read(0, 100_000)
    except InputError as error:
        assert str(error).startswith(str(path))
        return False
    assert samples.shape == (min(recording.n_samples, 100_000), len(recording.channels))
    assert recording.n_samples > 0 and 1 <= recording.rate <= 100_000
    assert all(0 <= note.onset <= recording.duration + 1 for note in recording.annotations)
    assert all(0 < gap.sample <= recording.n_samples for gap in recording.gaps)
    return True
