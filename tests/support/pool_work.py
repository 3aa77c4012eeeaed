"""Work for real worker processes. It imports little, so that they start fast."""

import _thread
import logging
import os
import sys
import time
from pathlib import Path


def work(item):
    """In the calling process it waits for the file `go`, which leaves the other items to the workers."""
    folder, caller, order = item
    if os.getpid() == caller:
        for _ in range(3000):
            if (Path(folder) / "go").exists():
                break
            if order == "interrupt" and (Path(folder) / "busy").exists():
                order = _thread.interrupt_main()
            time.sleep(0.01)
    elif order == "die" or (order == "die once" and not (Path(folder) / "died").exists()):
        (Path(folder) / "died").touch()
        os._exit(1)
    elif order == "hang":
        (Path(folder) / "pid").write_text(str(os.getpid()))
        (Path(folder) / "pid").rename(Path(folder) / "busy")
        time.sleep(60)
    logging.getLogger("pp_gas_market.work").info("did %s", order)
    return os.getpid(), list(sys.path)


class OnlyHere:
    """Like an object of a class that a worker cannot import."""

    def __reduce__(self):
        return __import__, ("no_such_module_anywhere",)
