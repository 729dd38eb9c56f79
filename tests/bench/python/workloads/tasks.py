"""asyncio: producers and consumers pass JSON messages through queues."""
import asyncio
import json


async def produce(queue, source):
    for number in range(250):
        await queue.put(json.dumps({"source": source, "number": number, "tags": ["a", "b"]}))
    await queue.put(None)


async def consume(queue):
    total = 0
    while message := await queue.get():
        total += json.loads(message)["number"]
    return total


async def pipeline(source):
    queue = asyncio.Queue(4)
    return (await asyncio.gather(produce(queue, source), consume(queue)))[1]


async def main():
    print(sum(await asyncio.gather(*map(pipeline, range(1000)))))


asyncio.run(main())
