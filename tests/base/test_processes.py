import asyncio
import signal

import uvloop

from cordboard.base.processes import answer_to, read_order, running


def test_a_child_that_was_killed_before_its_order_gives_its_return_code():
    async def ask():
        async with running(read_order) as process:
            process.kill()
            await process.wait()
            await asyncio.sleep(0.1)
            return await answer_to(process, b"order"), process.returncode

    assert uvloop.run(ask()) == (b"", -signal.SIGKILL)
