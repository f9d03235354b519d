"""Write the simulated recordings, and the run folder, that the examples of the API reference use.

python examples/sample_data.py
"""

import subprocess
import sys

import mne
import numpy as np
from scipy import signal

CHANNELS = ["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
SFREQ, SECONDS = 128, 60
TIMES = np.arange(SECONDS * SFREQ) / SFREQ


def write(name, seed, coupled, events=()):
    """White noise of 10 µV. C3 and C4 also carry alpha, in which C3 leads by a quarter cycle while `coupled`."""
    rng = np.random.default_rng(seed)
    data = rng.normal(0, 1e-5, (len(CHANNELS), len(TIMES)))
    alpha = signal.butter(4, (8, 13), "bandpass", fs=SFREQ, output="sos")
    first, second = signal.hilbert(signal.sosfiltfilt(alpha, rng.normal(0, 3e-5, (2, len(TIMES)))))
    data[CHANNELS.index("C3")] += first.real
    data[CHANNELS.index("C4")] += np.where(coupled, first.imag, second.imag)
    raw = mne.io.RawArray(data, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([onset for onset, _ in events], 0, [text for _, text in events]))
    raw.save(name, overwrite=True, verbose="error")


def write_recordings():
    write("rest_raw.fif", seed=0, coupled=False)
    write("task_raw.fif", seed=1, coupled=True)
    events = [(2 + 1.75 * trial, "still" if trial % 2 else "move") for trial in range(32)]
    moving = np.any([(onset <= TIMES) & (onset + 1 > TIMES) for onset, text in events if text == "move"], axis=0)
    write("trials_raw.fif", seed=2, coupled=moving, events=events)


REPLAY = (
    "replay task_raw.fif --measure plv,iplv,imcoh,power --band alpha --hop 0.5 --calibration 15"
    " --feature motor=iplv:alpha:C3/C4 --out runs/task --force"
)

if __name__ == "__main__":
    write_recordings()
    subprocess.run([sys.executable, "-m", "syncscope", *REPLAY.split()], check=True)
