"""An asyncio service that starts a watchdog for each request, and never cancels it."""
import asyncio
import itertools
import json
import pathlib


async def watch(deadline: float) -> None:
    await asyncio.sleep(deadline)


def start_watchdog() -> None:
    asyncio.ensure_future(watch(86400))


async def handle(request: int) -> str:
    start_watchdog()
    await asyncio.sleep(0)
    return json.dumps({"request": request, "rows": [{"n": n} for n in range(30)]})


async def main() -> None:
    for batch in itertools.count():
        await asyncio.gather(*map(handle, range(batch, batch + 10)))
        if batch == 500:
            pathlib.Path("enough").touch()
        await asyncio.sleep(0.01)


asyncio.run(main())
