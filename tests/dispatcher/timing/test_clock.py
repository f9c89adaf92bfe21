import asyncio
import time

import stpu
from dispatcher.timing.timer import Timer


def test_an_exact_timer_is_never_early_even_on_a_clock_that_runs_slow():
    class Slow(stpu.Clock):
        def now(self):
            return time.monotonic() / 2

    async def lateness(clock, delay):
        rung, when = asyncio.get_running_loop().create_future(), clock.now() + delay
        Timer(clock, lambda: rung.set_result(clock.now() - when), exact=True).set(when)
        return await rung

    for clock in (stpu.Clock(), Slow()):
        assert min(asyncio.run(lateness(clock, step * 0.0007)) for step in range(8)) >= 0


def test_virtual_time_jumps_however_far():
    clock = stpu.VirtualClock()
    clock.run(asyncio.sleep(86_400 * 400))
    clock.run(asyncio.sleep(1e-9))
    assert round(clock.now()) == 86_400 * 400
