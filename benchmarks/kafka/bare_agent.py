"""`python -m benchmarks.kafka.bare_agent BROKER COUNT` runs a Faust agent that only validates events.

The worker is measured against it. It prints its events a second, from its first event to its last.
"""

import asyncio
import gc
import os
import sys
import time
from tempfile import mkdtemp

import faust

from connectors.kafka.topics import INBOUND
from twin_state.messages.intake import CLOUD_EVENT


async def main(broker: str, count: int) -> None:
    app = faust.App(
        "bare",
        broker=f"kafka://{broker}",
        datadir=mkdtemp(dir="."),
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        broker_session_timeout=4,
        broker_heartbeat_interval=1,
        broker_rebalance_timeout=4,
    )

    topics = [f"plantwin.{topic}" for topic in INBOUND]

    @app.agent(app.topic(*topics, value_serializer="raw", key_serializer="raw"))
    async def validate(stream: faust.StreamT) -> None:
        seen = 0
        began = 0.0
        async for value in stream:
            CLOUD_EVENT.validate_json(value)
            seen += 1
            if seen == 1:
                began = time.perf_counter()
            if seen == count:
                print(count / (time.perf_counter() - began), flush=True)
                os._exit(0)

    await app.start()
    await asyncio.Future()


if __name__ == "__main__":
    gc.set_threshold(200_000, 20, 100)  # As the `plantwin` command does.
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
