"""Run a study, and die by SIGKILL on a call to the named function: `STUDY MODULE NAME [CALL]`."""

import importlib
import itertools
import os
import signal
import sys

import undercount

study, module_name, name, *call = sys.argv[1:]
module = importlib.import_module(module_name)
original, calls = getattr(module, name), itertools.count(1)


def die_after(*arguments, **options):
    outcome = original(*arguments, **options)
    if next(calls) == int(call[0] if call else 1):
        os.kill(os.getpid(), signal.SIGKILL)
    return outcome


setattr(module, name, die_after)
undercount.run(study)
