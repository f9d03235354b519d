import struct

import mne
import numpy as np
from scipy.io import savemat

from tests.support.signals import SFREQ, names


def write_fif(path, data, ch_names=None, sfreq=SFREQ, kinds="eeg", events=()):
    """`events` are (seconds, text)."""
    raw = mne.io.RawArray(data, mne.create_info(list(ch_names or names(len(data))), sfreq, kinds), verbose="error")
    raw.set_annotations(mne.Annotations([at for at, _ in events], 0, [text for _, text in events]))
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return path


def write_edf(path, microvolts, sfreq, onsets=None, notes=(), patient="X", unit="uV", labels=None):
    """One-second records. `onsets` makes it discontinuous; `notes` are (seconds, text)."""
    n_records, count = microvolts.shape[1] // sfreq, len(microvolts)

    def fields(width, *values):
        return "".join(str(value).ljust(width) for value in values)

    head = fields(8, 0) + fields(80, patient, "Startdate X") + "01.01.2000.00.00" + fields(8, 256 * (count + 2))
    head += fields(44, "EDF+C" if onsets is None else "EDF+D") + fields(8, n_records, 1) + fields(4, count + 1)
    head += fields(16, *(labels or names(count)), "EDF Annotations") + " " * 80 * (count + 1)
    head += fields(8, *[unit] * count, "")
    for value in (-3276.8, 3276.7, -32768, 32767):
        head += fields(8, *[value] * (count + 1))
    head += " " * 80 * (count + 1) + fields(8, *[sfreq] * count, 100) + " " * 32 * (count + 1)
    body = b""
    for record in range(n_records):
        body += np.round(10 * microvolts[:, record * sfreq : (record + 1) * sfreq]).astype("<i2").tobytes()
        text = f"+{record if onsets is None else onsets[record]}\x14\x14\0"
        text += "".join(f"+{at}\x14{note}\x14\0" for at, note in notes) if record == 0 else ""
        body += text.encode().ljust(200, b"\0")
    path.write_bytes(head.encode("ascii") + body)
    return path


def xdf_stream(name, values, stamps, kind="EEG", sfreq=SFREQ, labels=(), offset=0.0):
    """`values` are (samples, channels) numbers, or a list of strings."""
    return {
        "name": name,
        "values": values,
        "stamps": stamps,
        "kind": kind,
        "sfreq": sfreq,
        "labels": labels,
        "offset": offset,
    }


def write_xdf(path, *streams, per_chunk=50):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts, timed = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")], []
    for number, stream in enumerate(streams, 1):
        values, stamps, own = stream["values"], stream["stamps"], struct.pack("<I", number)
        is_text = isinstance(values, list)
        channels = "".join(f"<channel><label>{label}</label><unit>volts</unit></channel>" for label in stream["labels"])
        info = (
            f"<info><name>{stream['name']}</name><type>{stream['kind']}</type>"
            f"<channel_count>{1 if is_text else values.shape[1]}</channel_count>"
            f"<nominal_srate>{stream['sfreq']}</nominal_srate>"
            f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        parts += [
            chunk(2, own + info.encode()),
            chunk(4, own + struct.pack("<dd", stamps[0] if len(stamps) else 0, stream["offset"])),
        ]
        for start in range(0, len(stamps), 1 if is_text else per_chunk):
            rows = range(start, min(start + (1 if is_text else per_chunk), len(stamps)))
            content = own + struct.pack("<BI", 4, len(rows))
            for row in rows:
                sample = values[row].encode() if is_text else values[row].astype("<f4").tobytes()
                content += (
                    struct.pack("<Bd", 8, stamps[row])
                    + (struct.pack("<BI", 4, len(sample)) if is_text else b"")
                    + sample
                )
            timed.append((stamps[rows[-1]] + stream["offset"], chunk(3, content)))
    path.write_bytes(b"".join(parts + [content for _, content in sorted(timed, key=lambda item: item[0])]))
    return path


def read_all(recording):
    """Its samples, stamps and markers."""
    chunks = list(recording.chunks())
    stamps = np.concatenate([chunk.stamps + chunk.clock_offset for chunk in chunks])
    markers = [marker for chunk in chunks for marker in chunk.markers]
    return np.concatenate([chunk.data for chunk in chunks], axis=1), stamps, markers


def write_neuroscan(path, microvolts, sfreq, labels, dtype, stated_samples):
    """Steps of 0.1 µV, and one event with code 7 at one second."""
    body = np.round(10 * microvolts.T).astype(dtype).tobytes()
    head = bytearray(900 + 75 * len(labels))
    struct.pack_into("<H4xH", head, 370, len(labels), sfreq)
    struct.pack_into("<i", head, 864, stated_samples)
    struct.pack_into("<i", head, 886, len(head) + len(body))
    for index, label in enumerate(labels):
        struct.pack_into("<10s9xff32xf8xf", head, 900 + 75 * index, label.encode(), index, index**2, 20.48, 1)
    at = len(head) + (sfreq + 1) * len(labels) * np.dtype(dtype).itemsize
    path.write_bytes(head + body + struct.pack("<BllHBBl", 1, 8, 0, 7, 0, 0, at))
    return path


def write_brainvision(path, data, orientation):
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\n"
        f"DataOrientation={orientation}\nNumberOfChannels=2\nDataPoints={data.shape[1]}\nSamplingInterval=4000\n"
        "MarkerFile=a.vmrk\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=C3,,1\nCh2=C4,,1\n"
    )
    path.with_suffix(".vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
    (1e6 * (data if orientation == "VECTORIZED" else data.T)).astype("<f4").tofile(path.with_suffix(".eeg"))
    return path.with_suffix(".eeg")


def write_eeglab(path, data):
    sizes = {"nbchan": 2.0, "pnts": float(data.shape[1]), "trials": 1.0, "srate": 250.0, "xmin": 0.0, "xmax": 9.0}
    savemat(path, sizes | {"data": "a.fdt", "chanlocs": [], "event": []})
    (1e6 * data.T).astype("<f4").tofile(path.with_suffix(".fdt"))
    return path.with_suffix(".fdt")


def write_bdf(path, microvolts, sfreq, stated_records=None):
    """One-second records, in steps of 0.1 µV."""
    n_records, count = microvolts.shape[1] // sfreq, len(microvolts)
    fixed = [(160, ""), (16, "01.01.2000.00.00"), (8, 256 * (count + 1)), (44, "24BIT")]
    fixed += [(8, n_records if stated_records is None else stated_records), (8, 1), (4, count)]
    each = [(80, ""), (8, "uV"), (8, -800000), (8, 800000), (8, -8000000), (8, 8000000), (80, ""), (8, sfreq), (32, "")]
    fields = [*fixed, *((16, name) for name in names(count)), *(field for field in each for _ in range(count))]
    records = np.round(10 * microvolts).astype("<i4").reshape(count, n_records, sfreq).swapaxes(0, 1).copy()
    head = "".join(str(value).ljust(width) for width, value in fields).encode()
    path.write_bytes(b"\xffBIOSEMI" + head + records.view("u1").reshape(-1, 4)[:, :3].tobytes())
    return path


def write_egi(path, microvolts, sfreq):
    """The simple binary format, in floats and without events."""
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, sfreq, len(microvolts), 1, 0, 0, microvolts.shape[1], 0)
    path.write_bytes(head + microvolts.T.astype(">f4").tobytes())
    return path


def write_fieldtrip(path, trials, labels, firsts, sfreq=SFREQ, variable="data", **fields):
    """`trials` are (channels, samples) each, and `firsts` the times of their first samples."""

    def cells(items):
        array = np.empty(len(items), object)
        for index, item in enumerate(items):
            array[index] = item
        return array

    times = [first + np.arange(trial.shape[1]) / sfreq for trial, first in zip(trials, firsts, strict=True)]
    structure = {"label": cells(labels), "trial": cells(trials), "time": cells(times), "fsample": sfreq}
    savemat(path, {variable: structure | fields})
    return path
