"""The sound of a reward, played by what the system brings: Qt's essential modules have no audio."""

import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from pathlib import Path

import numpy as np

_RATE, _PITCH, _SECONDS = 44100, 880.0, 0.12
_PLAYERS = ("afplay", "paplay", "pw-play", "aplay")
"""macOS's, then those of PulseAudio, PipeWire and ALSA."""
_PATIENCE_SECONDS = 3.0


class Chime:
    """`play` returns at once. One that is asked for while another sounds is left out, since late it would mislead."""

    def __init__(self) -> None:
        self.failure = ""
        """Why the latest could not be played, with the remedy."""
        self._players = [path for name in _PLAYERS if (path := shutil.which(name))]
        self._thread = threading.Thread()

    @property
    def playing(self) -> bool:
        return self._thread.is_alive()

    def play(self) -> None:
        if not self.playing:
            self._thread = threading.Thread(target=self._sound, name="chime", daemon=True)
            self._thread.start()

    def _sound(self) -> None:
        try:
            with tempfile.TemporaryDirectory(prefix="syncscope-chime-") as folder:
                _write_tone(path := Path(folder) / "reward.wav")
                self._play_file(path)
            self.failure = ""
        except (OSError, RuntimeError) as error:
            self.failure = f"No sound: {error}"

    def _play_file(self, path: Path) -> None:
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_NODEFAULT)
            return
        if not self._players:
            raise RuntimeError("install pulseaudio-utils or alsa-utils.")
        for player in list(self._players):
            if _succeeds(player, path):
                # It is tried first from now on, so that the others add no delay.
                self._players.sort(key=player.__ne__)
                return
        names = ", ".join(Path(player).name for player in self._players)
        raise RuntimeError(f"{names} failed. Check the sound output.")


def _succeeds(player: str, path: Path) -> bool:
    try:
        ended = subprocess.run(
            [player, path], stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE_SECONDS, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return ended.returncode == 0


def _write_tone(path: Path) -> None:
    times = np.arange(round(_SECONDS * _RATE)) / _RATE
    # It rises and fades, because an edge would click.
    envelope = np.minimum(times / 0.005, 1) * (1 - times / _SECONDS) ** 2
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes((12000 * envelope * np.sin(2 * np.pi * _PITCH * times)).astype("<i2").tobytes())
