"""A robot's side of one run of configs/handover.yaml, under the run id `arm`."""

import asyncio
import json
from datetime import UTC, datetime

import aiomqtt

TOPIC = "stpu/v1/arm/"
WORK = {"depart": ("arrived", 30), "grasp": ("picked", 6)}  # What each command ends in, and when.
status, acted = {}, []  # The last status, and when each command was obeyed.


async def send(client, topic, message):
    await client.publish(TOPIC + topic, json.dumps(message), qos=1)


async def work(client, event, seconds):
    await asyncio.sleep(seconds / status["speed"])  # The real work goes here.
    report = {"event": event, "timestamp": datetime.now(UTC).isoformat()}
    while event not in status["done"] and status["state"] in ("waiting", "running"):
        await send(client, "observe", report)
        await asyncio.sleep(0.25)


async def main():
    async with aiomqtt.Client("127.0.0.1", 18830) as client, asyncio.TaskGroup() as tasks:
        await client.subscribe([(TOPIC + "status", 1), (TOPIC + "command", 1)])
        async for received in client.messages:
            message = json.loads(received.payload)
            seq, state = message["seq"], message.get("state")
            if state:
                status.update(message)
            elif seq == len(acted) + 1:
                acted.append(datetime.now(UTC).isoformat())
                if message.get("event") in WORK:
                    tasks.create_task(work(client, *WORK[message["event"]]))
            if state == "waiting":
                await send(client, "control", {"kind": "start"})
            elif state not in (None, "running") and acted:
                print(message["message"])
                return
            elif seq > len(acted):
                await send(client, "control", {"kind": "resend", "from": len(acted) + 1})
            elif not state:
                await send(client, "control", {"kind": "confirm", "seq": seq, "timestamp": acted[seq - 1]})


asyncio.run(main())
