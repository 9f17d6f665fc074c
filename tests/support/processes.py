"""The real commands, as real processes."""

import os
import re
import subprocess
import sys
import time

import httpx

from tests.support.client import User

COMMAND = [sys.executable, "-m", "app.cli"]
UVICORN = [sys.executable, "-m", "uvicorn", "app.main:app"]
KEY = "a-key-for-the-first-operator"


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.03)
    return value


def run(*arguments, **env):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], env=os.environ | env, capture_output=True, text=True, timeout=120
    )


class Process:
    def __init__(self, command, folder, env):
        folder.mkdir()
        self._out, self._err = folder / "stdout", folder / "stderr"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.popen = subprocess.Popen(
                command, env=os.environ | env, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )

    @property
    def output(self):
        return self._out.read_text()

    @property
    def log(self):
        return self._err.read_text()

    def says(self, pattern):
        def found():
            alive = self.popen.poll() is None
            match = re.search(pattern, self.output + self.log)
            assert match or alive, self.log
            return match

        return wait_until(found)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(60)


class Processes:
    def __init__(self, folder, stack):
        self._folder, self._stack, self._count = folder, stack, 0
        self.data_dir = folder / "data folder"

    def start(self, *arguments, command=COMMAND, **env):
        self._count += 1
        env = {"BROKER_DATA_DIR": str(self.data_dir), "BROKER_PRECOMPILE": "false"} | env
        process = Process([*command, *map(str, arguments)], self._folder / f"process-{self._count}", env)
        self._stack.callback(process.stop)
        return process

    def serve(self, *arguments, **env):
        """A running `serve`, with `.address`, and `.operator` to call it."""
        process = self.start("serve", "--port", 0, *arguments, **env)
        process.address = process.says(r"(http://\S+)/docs")[1]
        key = env.get("BROKER_OPERATOR_KEY") or process.says(r"Operator key: (\S+)")[1]
        process.operator = self.user(process.address, key)
        return process

    def uvicorn(self, *arguments, **env):
        """A running `uvicorn app.main:app`, with `.address` and `.operator`."""
        process = self.start("--port", 0, *arguments, command=UVICORN, BROKER_OPERATOR_KEY=KEY, **env)
        process.address = process.says(r"running on (http://\S+)")[1]
        process.operator = self.user(process.address, KEY)
        return process

    def worker(self, url, **env):
        process = self.start("worker", DATABASE_URL=url, **env)
        process.says("the worker is ready")
        return process

    def user(self, address, key):
        return User(
            self._stack.enter_context(httpx.Client(base_url=address, timeout=60, trust_env=False)), key
        )
