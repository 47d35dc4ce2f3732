"""The workers run every job, rest when there is none, and never hold up an exit or a forked child."""

import ctypes
import gc
import subprocess
import sys
import threading
import time

from replayer.jit.compiler import compiler_for
from replayer.jit.pool import Pool
from vkcapture.format.limits import DEFAULT

_Kernel = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)


def new_pool(threads):
    return Pool(threads, compiler_for("native", DEFAULT.instructions))


def run(pool, kernel, workers, poll=int):
    callbacks = _Kernel(kernel), ctypes.CFUNCTYPE(ctypes.c_int32)(poll)
    address, poll_address = (ctypes.cast(each, ctypes.c_void_p).value for each in callbacks)
    return pool.run(address, 1, workers, poll_address)


def meet(pool):
    """Ends well only if all the threads are inside the kernel together."""
    barrier = threading.Barrier(pool.threads, timeout=30)
    return run(pool, lambda *_: barrier.wait(), [1] * pool.threads) == pool.threads - 1 and not barrier.broken


def test_each_worker_runs_once_whether_its_thread_spins_or_sleeps():
    pool = new_pool(7)
    for turn in range(600):
        seen, workers = [], list(range(1, 2 + turn % 7))
        assert run(pool, lambda _, worker, seen=seen: seen.append(worker) or worker, workers) == workers[-1]
        assert sorted(seen) == workers
        time.sleep(turn % 3 * 1e-4)
    assert meet(pool)
    pool.close()


def test_the_caller_is_polled_while_it_waits():
    pool, barrier, polled = new_pool(2), threading.Barrier(2, timeout=30), threading.Event()

    def kernel(_, worker):
        barrier.wait()
        return worker == 2 and polled.wait(30)

    assert run(pool, kernel, [1, 2], lambda: polled.set() or 0) == 1
    pool.close()


def test_idle_workers_take_no_time_and_end_with_their_pool():
    before, pool = set(threading.enumerate()), new_pool(4)
    assert meet(pool)
    helpers, start = set(threading.enumerate()) - before, time.process_time()
    time.sleep(0.3)
    assert time.process_time() - start < 0.1
    del pool
    gc.collect()
    assert [thread.is_alive() for thread in helpers] == [False] * 3


def test_a_forked_child_gets_its_own_workers_and_both_exit_without_closing():
    script = """if True:
        import os, sys
        from tests.device.test_pool import meet, new_pool
        pool = new_pool(3)
        assert meet(pool)
        if os.fork():
            assert os.wait()[1] == 0
        assert meet(pool)"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=100)
