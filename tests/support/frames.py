"""Loopback venues that play real recorded frames, changed in nothing but their dates."""

import asyncio
import json
import re
import time
from contextlib import suppress

import pandas as pd
import pyarrow as pa

from liquidity_regime.feeds.tape import ASK, BID
from tests.support.engine import V1
from tests.support.mock_venues import MockBinance, MockBybit, MockVenue
from tests.support.scripted import book, day_of, snapshot, trade

SPEED = 8


class Recorded(MockVenue):
    """Subclasses say which frames are their symbol's, and read them without the product's help."""

    def __init__(self, folder):
        super().__init__(None)
        with pa.input_stream(folder / f"{self.file}.jsonl.zst", compression="zstd") as file:
            lines = [json.loads(line) for line in file.read().splitlines()]
        self._start_s = min(line["ts"] for line in lines if line["t"] == "recv")
        self._shift_ms = round(1000 * (time.time() - self._start_s))
        self._answers = {line["url"]: line["data"] for line in lines if line["t"] == "http"}
        frames = [(line, json.loads(line["data"])) for line in lines if line["t"] == "recv"]
        self._frames = [
            (line["ts"], kind, frame) for line, frame in frames if (kind := self._own(line, frame))
        ]

    def day(self):
        """The frames as a scripted day, in the order of their exchange times."""
        rows = [row for _, kind, frame in self._frames for row in self._read(kind, frame)]
        start_s = self._start_s - 100
        return day_of(*(make(round(ts_s - start_s, 6), *terms) for make, ts_s, terms in rows))

    def _answer(self, part):
        return json.loads(next(text for url, text in self._answers.items() if part in url))

    def _dated(self, frame):
        def later(found):
            return f"{found[1]}{int(found[2]) + self._shift_ms}"

        def later_text(found):
            moved = pd.Timestamp(found[0]) + pd.Timedelta(milliseconds=self._shift_ms)
            return moved.isoformat().replace("+00:00", "Z")

        text = re.sub(r'("(?:E|T|ts|cts)": )(\d{13})', later, json.dumps(frame))
        return json.loads(
            re.sub(r'(?<="time": ")20[^"]*Z|(?<="timestamp": ")20[^"]*Z', later_text, text)
        )

    async def _play(self):
        while {"depth", "trade"} - {kind for kinds, _ in self._sockets.values() for kind in kinds}:
            await asyncio.sleep(0.02)
        last_s = self._start_s
        for ts_s, kind, frame in self._frames:
            await self._before(ts_s)
            await asyncio.sleep((ts_s - last_s) / SPEED)
            last_s = ts_s
            await self._broadcast(kind, self._dated(frame))
        self.finished = True

    async def _before(self, ts_s):
        pass

    async def _broadcast(self, kind, frame):
        for socket, (kinds, request) in list(self._sockets.items()):
            if kind in kinds:
                with suppress(ConnectionError):
                    await socket.send_json(self._message(kind, frame, kinds[kind], request))


def _levels(bids, asks):
    return [
        (side, float(p), float(q)) for side, part in ((BID, bids), (ASK, asks)) for p, q in part
    ]


class RecordedBinance(Recorded, MockBinance):
    file, quantity = "binance_futures", 5

    @property
    def live(self):
        """It is named by its import path, with every address pointing at this mock."""
        urls = super().live
        config = {"base_url_http": urls["http_url"], "base_url_ws": urls["ws_url"]}
        if V1:
            config |= {"account_type": "usdt_futures", "use_agg_trade_ticks": True}
        else:
            config |= {"product_type": "usd_m", "instrument_provider": {"load_all": True}}
        factory = f"nautilus_trader.adapters.binance:Binance{'Live' * V1}DataClientFactory"
        return {"feed": factory, "symbol": "SUSHIUSDT-PERP.BINANCE", "config": config}

    def _own(self, line, frame):
        kinds = {"sushiusdt@depth@100ms": "depth", "sushiusdt@aggTrade": "trade"}
        return kinds.get(frame["stream"])

    def _read(self, kind, frame):
        data, first = frame["data"], self._answer("SUSHIUSDT")
        if kind == "trade":
            yield (
                trade,
                data["T"] / 1e3,
                (BID if data["m"] else ASK, float(data["p"]), float(data["q"])),
            )
        elif frame is self._frames[0][2]:
            yield snapshot, first["T"] / 1e3, _levels(first["bids"], first["asks"])
        elif data["u"] > first["lastUpdateId"]:
            yield book, data["T"] / 1e3, _levels(data["b"], data["a"])

    async def _before(self, ts_s):
        if ts_s > self._start_s + 0.8 and self.snapshots < 1000:
            while not self.snapshots:
                await asyncio.sleep(0.02)
            await asyncio.sleep(0.5)
            self.snapshots += 1000

    def _rest(self, path, query):
        if path == "/fapi/v1/depth":
            self.snapshots += 1
            return self._dated(self._answer("SUSHIUSDT"))
        if path == "/fapi/v1/exchangeInfo":
            answer = self._answer("exchangeInfo")
            return answer | {
                "symbols": [s for s in answer["symbols"] if s["symbol"] == "SUSHIUSDT"]
            }
        return super()._rest(path, query)

    def _message(self, kind, frame, stream, request):
        return frame | {"stream": stream} if request.path.endswith("/stream") else frame["data"]


class RecordedBybit(Recorded, MockBybit):
    file, quantity = "bybit", 100

    @property
    def live(self):
        return super().live | {"symbol": "DOGEUSDT", "book_depth": 200}

    def _own(self, line, frame):
        kinds = {"orderbook.200.DOGEUSDT": "depth", "publicTrade.DOGEUSDT": "trade"}
        return kinds.get(frame.get("topic"))

    def _read(self, kind, frame):
        if kind == "depth":
            make = snapshot if frame["type"] == "snapshot" else book
            yield make, frame["cts"] / 1e3, _levels(frame["data"]["b"], frame["data"]["a"])
            return
        for each in frame["data"]:
            side = ASK if each["S"] == "Buy" else BID
            yield trade, each["T"] / 1e3, (side, float(each["p"]), float(each["v"]))

    def _rest(self, path, query):
        if path != "/v5/market/instruments-info":
            return None
        answer = self._answer("category=linear")
        own = [each for each in answer["result"]["list"] if each["symbol"] == "DOGEUSDT"]
        return answer | {"result": answer["result"] | {"list": own, "nextPageCursor": ""}}

    async def _command(self, socket, kinds, command):
        answer = {"success": True, "ret_msg": "pong" * (command["op"] == "ping"), "conn_id": "1"}
        await socket.send_json(answer | {"req_id": command.get("req_id", ""), "op": command["op"]})
        kinds |= {self._kind(topic): topic for topic in command.get("args", [])}

    def _message(self, kind, frame, topic, request):
        return frame


class RecordedCoinbase(Recorded):
    file, name, quantity = "coinbase", "coinbase", 0.1

    @property
    def live(self):
        urls = super().live
        return {
            "feed": "nautilus_trader.adapters.coinbase:CoinbaseDataClientFactory",
            "symbol": "ETH-USD.COINBASE",
            "config": {"base_url_rest": urls["http_url"], "base_url_ws": urls["ws_url"]},
        }

    def _own(self, line, frame):
        kinds = {"l2_data": "depth", "market_trades": "trade"}
        return '"ETH-USD"' in line["data"] and kinds.get(frame["channel"])

    def _read(self, kind, frame):
        for event in frame["events"]:
            if kind == "depth":
                levels = [
                    (
                        BID if u["side"] == "bid" else ASK,
                        float(u["price_level"]),
                        float(u["new_quantity"]),
                    )
                    for u in event["updates"]
                ]
                make = snapshot if event["type"] == "snapshot" else book
                yield make, pd.Timestamp(frame["timestamp"]).timestamp(), levels
            elif event["type"] == "update":  # the snapshot holds old trades
                for each in reversed(event["trades"]):
                    side = BID if each["side"] == "BUY" else ASK  # it names the resting side
                    terms = side, float(each["price"]), float(each["size"])
                    yield trade, pd.Timestamp(each["time"]).timestamp(), terms

    def _rest(self, path, query):
        if not path.endswith("/products"):
            return None
        answer = self._answer("products")
        return answer | {
            "products": [p for p in answer["products"] if p["product_id"] == "ETH-USD"]
        }

    async def _command(self, socket, kinds, command):
        if kind := {"level2": "depth", "market_trades": "trade"}.get(command["channel"]):
            kinds[kind] = command["channel"]

    def _message(self, kind, frame, topic, request):
        return frame | {"sequence_num": next(self._ids)}
