"""Limits that a child process sets on itself. Neither counts the time that it waits for a core."""

import os
import signal
import sys

_OUT_OF_BUDGET = 3  # the exit status


def limit_calls(budget: int) -> None:
    """End this process at once when this thread has made `budget` more calls of Python functions.

    Counting makes Python code about twice as slow. It does not raise an exception, which the code
    that is running might catch.
    """

    def count_call(frame: object, event: str, argument: object) -> None:
        nonlocal budget
        budget -= 1
        if budget < 0:
            os._exit(_OUT_OF_BUDGET)

    # A trace function that returns None hears only of calls. A profile function would also hear of
    # returns and of calls into C, which are three times as many.
    sys.settrace(count_call)


if sys.platform == "win32":
    import ctypes

    _JOB_OBJECT_BASIC_LIMIT_INFORMATION = 2
    _JOB_OBJECT_LIMIT_PROCESS_TIME = 0x2
    _TICKS_PER_SECOND = 10_000_000

    class _JobLimits(ctypes.Structure):
        """Windows's JOBOBJECT_BASIC_LIMIT_INFORMATION."""

        _fields_ = (
            ("PerProcessUserTimeLimit", ctypes.c_int64),
            ("PerJobUserTimeLimit", ctypes.c_int64),
            ("LimitFlags", ctypes.c_uint32),
            ("MinimumWorkingSetSize", ctypes.c_size_t),
            ("MaximumWorkingSetSize", ctypes.c_size_t),
            ("ActiveProcessLimit", ctypes.c_uint32),
            ("Affinity", ctypes.c_size_t),
            ("PriorityClass", ctypes.c_uint32),
            ("SchedulingClass", ctypes.c_uint32),
        )


def limit_processor_time(seconds: float) -> None:
    """Have the operating system end this process once it has computed for so long.

    No thread or signal handler of Python's could do that during a long call into C, such as a
    power of huge integers.
    """
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _JobLimits(
            PerProcessUserTimeLimit=round(seconds * _TICKS_PER_SECOND),
            LimitFlags=_JOB_OBJECT_LIMIT_PROCESS_TIME,
        )
        kernel.SetInformationJobObject(
            job, _JOB_OBJECT_BASIC_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
    else:
        signal.signal(signal.SIGPROF, signal.SIG_DFL)  # which ends the process
        signal.setitimer(signal.ITIMER_PROF, seconds)
