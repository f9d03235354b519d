import os
import re
import subprocess
import sys
import threading

from tests.support import wait_for


class Command:
    """`syncscope …` in a process of its own, or with `python=True`, Python itself. None removes a variable."""

    def __init__(self, *arguments, env=(), python=False, **options):
        program = [sys.executable, "-u", *([] if python else ["-m", "syncscope"]), *map(str, arguments)]
        environment = {name: value for name, value in {**os.environ, **dict(env)}.items() if value is not None}
        self.process = subprocess.Popen(
            program,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            **options,
        )
        self.text = ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def wait_to_say(self, words):
        wait_for(lambda: words in self.text or not self._reader.is_alive(), 200)
        assert words in self.text, self.text

    def finish(self, seconds=240):
        status = self.process.wait(seconds)
        self._reader.join()
        return status

    def succeed(self):
        assert self.finish() == 0, self.text
        assert "Traceback" not in self.text, self.text
        return self.text

    def kill(self):
        self.process.kill()
        self.finish()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.text += line.decode(errors="replace")


def start_scheduler(spawn):
    """A Dask scheduler and its address. It picks its own port, since one that was free a moment ago may not be."""
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = spawn("-m", "distributed.cli.dask_scheduler", *local, "--port", 0, python=True)
    scheduler.wait_to_say("Scheduler at:")
    return scheduler, re.search(r"Scheduler at: +(\S+)", scheduler.text)[1]
