"""Loopback stand-ins for the public feeds of Binance USD-M and Bybit, after their API documents."""

import asyncio
import gzip
import json
import random
import threading
import time
from contextlib import suppress
from decimal import Decimal
from itertools import count

from aiohttp import WSMsgType, web

SYMBOL = "BTCUSDT"


def now_ms():
    return time.time_ns() // 10**6


def made_up_market():
    """Steps of (pause in seconds, kind, exchange ms, content): about 6 sweeps a second."""
    dice = random.Random(0)
    sides = [[f"{60000 + sign * k / 10:.2f}" for k in range(1, 6)] for sign in (-1, 1)]

    def update(side, price, size):
        return [[[price, size]] if each == side else [] for each in (0, 1)]

    ts_ms, swept_ms = now_ms(), [0, 0]
    yield 0, "depth", ts_ms, [[[price, "0.010"] for price in side] for side in sides]
    while True:
        side = dice.randrange(2)
        ts_ms += 25
        yield 0.025, "depth", ts_ms, update(side, sides[side][4], f"{dice.uniform(1, 2):.3f}")
        if dice.random() < 0.25 and ts_ms > swept_ms[side] + 110:  # or Binance would merge them
            swept_ms[side] = ts_ms
            yield 0.002, "trade", ts_ms + 2, (sides[side][0], "0.010", side == 0)
            yield 0, "depth", ts_ms + 2, update(side, sides[side][0], "0.000")
            ts_ms += 6
            yield 0.004, "depth", ts_ms, update(side, sides[side][0], "0.010")


def captured_market(path, speed, seconds=None):
    """A Binance capture's steps, moved to the present. Without `seconds` it repeats for ever."""
    with gzip.open(path, "rt") as file:
        lines = (line.split(" ", 1) for line in file if "bookTicker" not in line)
        messages = [(int(local) / 1e9, json.loads(text)) for local, text in lines]
    first = next(k for k, (_, message) in enumerate(messages) if "lastUpdateId" in message)
    (start_s, snapshot), shift_ms = messages[first], now_ms() - messages[first][1]["T"]
    book = [{}, {}]
    while True:
        removals = [[[price, "0"] for price in side] for side in book]
        restated = [
            gone + snapshot[name] for gone, name in zip(removals, ("bids", "asks"), strict=True)
        ]
        book, last_s = [dict(snapshot["bids"]), dict(snapshot["asks"])], start_s
        yield 0, "depth", snapshot["T"] + shift_ms, [[*dict(side).items()] for side in restated]
        for local_s, message in messages[first + 1 :]:
            data, pause_s = message["data"], (local_s - last_s) / speed
            if seconds and local_s > start_s + seconds:
                return
            last_s, ts_ms = local_s, data["T"] + shift_ms
            if data["e"] == "trade":
                yield pause_s, "trade", ts_ms, (data["p"], data["q"], data["m"])
            elif data["u"] > snapshot["lastUpdateId"]:
                for side, levels in zip(book, (data["b"], data["a"]), strict=True):
                    side.update(levels)
                yield pause_s, "depth", ts_ms, [data["b"], data["a"]]
        shift_ms += data["T"] - snapshot["T"] + 1000


class MockVenue:
    """Serves a market from a thread. It misbehaves at `silent`, `muted`, `lose_update` and `drop`.

    `muted` names the kind of message, ``depth`` or ``trade``, that its sockets stop carrying.
    """

    def __init__(self, steps):
        self.silent, self.finished, self.snapshots, self.requests = False, False, 0, []
        self.muted, self.kinds_by_socket = None, set()
        self._steps, self._book, self._sequence, self._ts_ms = steps, [{}, {}], 100, 0
        self._sockets, self._lose, self._ids = {}, False, count(1)

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._call(self._start())
        return self

    def __exit__(self, *_):
        self._call(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def live(self):
        """The config's section that points every address at this mock."""
        address = f"127.0.0.1:{self._port}"
        urls = {"http_url": f"http://{address}", "ws_url": f"ws://{address}/ws"}
        return {"feed": self.name, "symbol": SYMBOL} | urls

    @property
    def updates(self):
        """A count that grows with each update of the book."""
        return self._sequence

    def lose_update(self):
        self._lose = True

    def drop(self, kind=None):
        """Cut every socket, or those that carry one kind of message."""
        self._call(self._close_sockets(kind))

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _start(self):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._serve)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self._port = self._runner.addresses[0][1]
        self._playing = asyncio.create_task(self._play())

    async def _stop(self):
        self._playing.cancel()
        await self._close_sockets()
        await self._runner.cleanup()

    async def _close_sockets(self, kind=None):
        for kinds, request in list(self._sockets.values()):
            if request.transport and kind in (None, *kinds):
                request.transport.abort()

    async def _play(self):
        due_s, held_ms = None, 0  # the exchange's clock runs on while the market is held up

        async def hold(seconds):
            nonlocal held_ms
            before_ms = now_ms()
            await asyncio.sleep(seconds)
            held_ms += now_ms() - before_ms
            self._ts_ms = ts_ms + held_ms

        for pause_s, kind, ts_ms, content in self._steps:
            self._ts_ms = ts_ms + held_ms
            if due_s is not None:
                due_s += pause_s
                await asyncio.sleep(max(due_s - time.monotonic(), 0))
            while self.silent:
                await hold(0.01)
                due_s = time.monotonic()
            if kind == "depth":
                self._sequence += 1
                for side, levels in zip(self._book, content, strict=True):
                    side.update(levels)
                    for price in (price for price, size in levels if not float(size)):
                        side.pop(price, None)
                if self._lose:
                    self._lose = False
                    continue
            await self._broadcast(kind, content)
            beats = 0
            while due_s is None:  # the market opens soon after a client has the book and trades
                await hold(0.05)
                self._sequence += 1
                await self._broadcast("depth", [levels[-1:] for levels in self._levels(50)])
                if self.snapshots and any("trade" in kinds for kinds, _ in self._sockets.values()):
                    beats += 1
                    due_s = time.monotonic() if beats > 10 else None
        self.finished = True

    async def _broadcast(self, kind, content):
        for socket, (kinds, request) in list(self._sockets.items()):
            if kind in kinds and kind != self.muted:
                self.kinds_by_socket.add(tuple(kinds))
                with suppress(ConnectionError):
                    await socket.send_json(self._message(kind, content, kinds[kind], request))

    async def _serve(self, request):
        self.requests.append((request.method, request.path))
        socket = web.WebSocketResponse(compress=False)
        if not socket.can_prepare(request).ok:
            body = self._rest(request.path, request.query)
            return web.json_response(
                body or {"code": -1, "msg": "unknown"}, status=200 if body else 404
            )
        await socket.prepare(request)
        kinds = {
            self._kind(name): name for name in request.query.get("streams", "").split("/") if name
        }
        self._sockets[socket] = kinds, request
        try:
            async for message in socket:
                if message.type == WSMsgType.TEXT:
                    await self._command(socket, kinds, json.loads(message.data))
        finally:
            del self._sockets[socket]
        return socket

    def _kind(self, stream):
        return "trade" if "trade" in stream.lower() else "depth"

    def _levels(self, limit):
        return [
            sorted(side.items(), key=lambda level: sign * float(level[0]))[:limit]
            for side, sign in zip(self._book, (-1, 1), strict=True)
        ]


class MockBinance(MockVenue):
    """An aggTrade holds the fills of one price and side over 100 ms. It is sent when the next one
    begins, or else 150 ms after its first fill, as in real frames."""

    name = "binance"
    _open = None  # the aggregate that is not yet sent

    async def _broadcast(self, kind, content):
        if kind == "trade":
            price, size, sells = content
            trade = self._open
            if (
                trade
                and (trade["p"], trade["m"]) == (price, sells)
                and self._ts_ms < trade["T"] + 100
            ):
                trade |= {"q": str(Decimal(trade["q"]) + Decimal(size)), "l": next(self._ids)}
                return
            await self._send_aggregate()
            ids = dict.fromkeys("afl", next(self._ids))
            self._open = {**ids, "p": price, "q": size, "T": self._ts_ms, "m": sells}
            return
        if self._open and self._ts_ms >= self._open["T"] + 150:
            await self._send_aggregate()
        await super()._broadcast(kind, content)

    async def _send_aggregate(self):
        trade, self._open = self._open, None
        if trade:
            await super()._broadcast("trade", trade)

    def _rest(self, path, query):
        if path == "/fapi/v1/depth":
            self.snapshots += 1
            bids, asks = self._levels(int(query.get("limit", 1000)))
            times = {"E": self._ts_ms, "T": self._ts_ms}
            return {"lastUpdateId": self._sequence, **times, "bids": bids, "asks": asks}
        if path == "/fapi/v1/time":
            return {"serverTime": now_ms()}
        if path == "/fapi/v1/exchangeInfo":
            limits = {
                "timezone": "UTC",
                "serverTime": now_ms(),
                "rateLimits": [],
                "exchangeFilters": [],
            }
            return limits | {"assets": [], "symbols": [json.loads(_BINANCE_CONTRACT)]}
        return None

    async def _command(self, socket, kinds, command):
        for stream in command.get("params", []):
            if command["method"] == "SUBSCRIBE":
                kinds[self._kind(stream)] = stream
            else:
                kinds.pop(self._kind(stream), None)
        await socket.send_json({"result": None, "id": command["id"]})

    def _message(self, kind, content, stream, request):
        data = {"E": self._ts_ms, "T": self._ts_ms, "s": SYMBOL}
        if kind == "depth":
            ids = {"U": self._sequence - 1, "u": self._sequence, "pu": self._sequence - 1}
            data |= {"e": "depthUpdate", **ids, "b": content[0], "a": content[1]}
        else:
            data |= {"e": "aggTrade", **content}
        return {"stream": stream, "data": data} if request.path.endswith("/stream") else data


class MockBybit(MockVenue):
    name = "bybit"

    def _rest(self, path, query):
        if path != "/v5/market/instruments-info":
            return None
        result = {"category": "linear", "list": [json.loads(_BYBIT_CONTRACT)], "nextPageCursor": ""}
        return {"retCode": 0, "retMsg": "OK", "result": result, "retExtInfo": {}, "time": now_ms()}

    async def _command(self, socket, kinds, command):
        answer = {"success": True, "ret_msg": "pong" * (command["op"] == "ping"), "conn_id": "1"}
        await socket.send_json(answer | {"req_id": command.get("req_id", ""), "op": command["op"]})
        for topic in command.get("args", []):
            if command["op"] == "unsubscribe":
                kinds.pop(self._kind(topic), None)
                continue
            kinds[self._kind(topic)] = topic
            if self._kind(topic) == "depth":
                self.snapshots += 1
                snapshot = self._message("depth", self._levels(50), topic, None)
                await socket.send_json(snapshot | {"type": "snapshot"})

    def _message(self, kind, content, topic, request):
        message = {"topic": topic, "ts": self._ts_ms}
        if kind == "depth":
            data = {
                "s": SYMBOL,
                "b": content[0],
                "a": content[1],
                "u": self._sequence,
                "seq": self._sequence,
            }
            return message | {"type": "delta", "data": data, "cts": self._ts_ms}
        price, size, sells = content
        trade = {
            "T": self._ts_ms,
            "s": SYMBOL,
            "S": "Sell" if sells else "Buy",
            "v": size,
            "p": price,
        }
        return message | {
            "type": "snapshot",
            "data": [trade | {"L": "PlusTick", "i": str(next(self._ids)), "BT": False}],
        }


_BINANCE_CONTRACT = """{
  "symbol": "BTCUSDT", "pair": "BTCUSDT", "contractType": "PERPETUAL", "status": "TRADING",
  "deliveryDate": 4133404800000, "onboardDate": 1569398400000,
  "maintMarginPercent": "2.5", "requiredMarginPercent": "5.0",
  "baseAsset": "BTC", "quoteAsset": "USDT", "marginAsset": "USDT",
  "pricePrecision": 2, "quantityPrecision": 3, "baseAssetPrecision": 8, "quotePrecision": 8,
  "underlyingType": "COIN", "underlyingSubType": [], "settlePlan": 0,
  "triggerProtect": "0.05", "liquidationFee": "0.0125", "marketTakeBound": "0.05",
  "filters": [
    {"filterType": "PRICE_FILTER", "minPrice": "0.10", "maxPrice": "400000", "tickSize": "0.10"},
    {"filterType": "LOT_SIZE", "minQty": "0.001", "maxQty": "1000", "stepSize": "0.001"},
    {"filterType": "MIN_NOTIONAL", "notional": "100"}
  ],
  "orderTypes": ["LIMIT", "MARKET"], "timeInForce": ["GTC", "IOC", "FOK", "GTX"]
}"""
_BYBIT_CONTRACT = """{
  "symbol": "BTCUSDT", "contractType": "LinearPerpetual", "status": "Trading",
  "baseCoin": "BTC", "quoteCoin": "USDT", "settleCoin": "USDT",
  "launchTime": "1585526400000", "deliveryTime": "0", "deliveryFeeRate": "", "priceScale": "2",
  "leverageFilter": {"minLeverage": "1", "maxLeverage": "100.00", "leverageStep": "0.01"},
  "priceFilter": {"minPrice": "0.10", "maxPrice": "1999999.80", "tickSize": "0.10"},
  "lotSizeFilter": {"maxOrderQty": "1000", "minOrderQty": "0.001", "qtyStep": "0.001",
                    "postOnlyMaxOrderQty": "1000", "minNotionalValue": "5"},
  "unifiedMarginTrade": true, "fundingInterval": 480
}"""
