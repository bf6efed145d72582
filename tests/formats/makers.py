"""Small files in the layouts of other makers, written byte by byte or by other libraries."""

import struct

import edfio
import numpy as np

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905


def banks(letters, size=32):
    return [f"{letter}{number}" for letter in letters for number in range(1, size + 1)]


def write_edf(path, labels, data, rate=128, annotations=(), **fields):
    signals = [
        edfio.EdfSignal(
            values,
            rate,
            label=label,
            physical_dimension="uV",
            physical_range=(-3276.8, 3276.7),
            **fields,
        )
        for label, values in zip(labels, data.T, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in annotations]).write(path)
    return path


def write_table(path, top, columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*top, *rows]) + "\n", "utf-8")
    return path


def write_brainvision(path, values, named):
    """One channel at 125 Hz, with a marker. The header calls its companions `named`."""
    path.with_suffix(".eeg").write_bytes(values.astype("<f4").tobytes())
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n"
        f"DataFile={named}.eeg\n[Marker Infos]\nMk1=Comment,{path.stem},126,1,0\n",
        "utf-8",
    )
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={named}.eeg\nMarkerFile={named}.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=8000\n[Binary Infos]\n"
        "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=O1,,1,µV\n",
        "utf-8",
    )
    return path


def write_eeglab_73(path, data):
    """MATLAB's version 7.3 is HDF5 behind a header of 512 bytes."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        eeg = file.create_group("EEG")
        eeg.attrs["MATLAB_class"] = np.bytes_("struct")
        numbers = {"nbchan": data.shape[1], "pnts": len(data), "trials": 1, "srate": 200, "xmin": 0}
        for name, value in (numbers | {"data": data}).items():
            eeg[name] = np.atleast_2d(np.float64(value))
            eeg[name].attrs["MATLAB_class"] = np.bytes_("double")
        for name in ("chanlocs", "event"):
            eeg[name] = np.zeros(2, np.uint64)
            eeg[name].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=np.uint8(1))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


# Each of these takes two channels of microvolts at 200 Hz, and gives the file to open.


def write_neuroscan(path, data, dtype="<i2", counted=True):
    header = bytearray(900 + 2 * 75)
    header[:11] = b"Version 3.0"
    samples = np.round(data * 10).astype(dtype).tobytes()
    struct.pack_into("<H", header, 370, 2)
    struct.pack_into("<H", header, 376, 200)
    struct.pack_into("<i", header, 864, len(data) * counted)
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for index, label in enumerate((b"C3", b"C4")):
        at = 900 + 75 * index
        header[at : at + 2] = label
        struct.pack_into("<ff", header, at + 19, 10 * index, 5 * index)
        struct.pack_into("<f", header, at + 59, 20.48)
        struct.pack_into("<f", header, at + 71, 1)
    path.write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    return path


def write_egi(path, data):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 200, 2, 1, 0, 0, len(data), 0)
    path.write_bytes(header + data.astype(">f4").tobytes())
    return path


def write_nihon_kohden(path, data):
    control, block = 0x400, 0x17FE
    header = bytearray(block + 0x27 + 20)
    header[:16] = header[0x81:0x91] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", header, 0x91, 1, control)
    struct.pack_into("<BI", header, control + 17, 1, block)
    header[block] = 1
    struct.pack_into("<HI", header, block + 0x1A, 200, len(data) // 20)
    header[block + 0x26], header[block + 0x27], header[block + 0x31] = 2, 4, 5  # C3 and C4
    counts = np.column_stack([np.round(data * 65535 / 6399.902) + 32768, np.zeros(len(data))])
    path.write_bytes(header + counts.astype("<u2").tobytes())
    return path


def write_persyst(path, data):
    path.with_suffix(".dat").write_bytes(np.round(data * 10).astype("<i2").tobytes())
    path.write_text(
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate=200\n"
        "HeaderLength=0\nCalibration=0.1\nWaveformCount=2\nDataType=0\n[ChannelMap]\nC3-Ref=1\n"
        "C4-Ref=2\n[Patient]\nSex=m\nHand=r\nBirthDate=-\nTestDate=2020.01.01\nTestTime=10:00:00\n",
        "utf-8",
    )
    return path


def write_nicolet(path, data):
    path.write_bytes(np.round(data * 10).astype("<i2").tobytes())
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-01 10:00:00.000\nnum_samples={len(data)}\nsample_freq=200\n"
        "conversion_factor=0.1\nnum_channels=2\nelec_names=[C3,C4]\npat_id=1\nadm_id=1\nrec_id=1\n",
        "utf-8",
    )
    return path
