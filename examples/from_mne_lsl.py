"""Feed the pipeline from an mne-lsl inlet, for five seconds.

python from_mne_lsl.py STREAM
"""

import sys

from mne_lsl.lsl import StreamInlet, resolve_streams

import syncscope

inlet = StreamInlet(resolve_streams(timeout=10, name=sys.argv[1])[0], recover=False)
inlet.open_stream(timeout=10)
info = inlet.get_sinfo(timeout=10)
described = zip(info.get_channel_names(), info.get_channel_units(), strict=True)
channels = [syncscope.Channel(name, "eeg", unit) for name, unit in described]
pipeline = syncscope.Pipeline(syncscope.Settings(measures="iplv", bands="alpha"), info.sfreq, channels)

frames = []
while not frames or frames[-1].time < 5:
    samples, stamps = inlet.pull_chunk(timeout=0.1)
    frames = pipeline.push(samples.T, stamps) or frames
print("iplv of the first two channels:", frames[-1].values("iplv", "alpha")[0, 1])
