"""Time and peak memory of a whole backtest of 2 and of 20 million synthetic rows.

Run `python -m benchmarks.streaming`. It writes 1 GB of CSV to the temporary folder.
"""

from benchmarks.backtest_speed import DEEP
from benchmarks.deep_book import bench_folder, deep_book, timed_backtest

CONFIG = DEEP | {"orders": DEEP["orders"] | {"sides": "buy"}}

if __name__ == "__main__":
    with bench_folder() as folder:
        books = deep_book(folder, 1), deep_book(folder, 272), deep_book(folder)
        _, small, large = (timed_backtest(CONFIG, book) for book in books)  # the first compiles
    print(
        f"ten times the rows, {len(large['jobs'])} jobs: {large['s'] / small['s']:.1f}x the time "
        f"({large['s']:.0f} s; limit 12x), {large['mb'] / small['mb']:.2f}x the memory "
        f"({large['mb']:.0f} MB; limit 1,500 MB)"
    )
