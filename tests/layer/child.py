"""The recorded process of the `record_function` fixture."""

import json
import marshal
import signal
import sys
from importlib import import_module
from pathlib import Path
from types import FunctionType

from vkcapture.api import Driver, kit

if __name__ == "__main__":
    signal.alarm(120)  # A deadlock then fails its test, and does not hang the suite.
    job = Path(sys.argv[1])
    module, code, arguments, device, validation = marshal.loads(job.read_bytes())
    api = Driver(validation=validation)
    with kit.Gpu(api, **device) as gpu:
        returned = FunctionType(code, vars(import_module(module)))(gpu, *arguments)
        api.vkDeviceWaitIdle(gpu.device)
    job.write_text(json.dumps([returned, api.messages]))
