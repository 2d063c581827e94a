import pytest
import yaml

SMALL = {
    "data": {
        "synthetic": {
            "days": 3,
            "plain_days": 1,
            "session": "09:30-09:45",
            "quotes_per_s": 1,
            "sweeps_per_s": 0.3,
        }
    },
    "model": {"kernels": 1},
    "detector": {"up_threshold": 6, "down_threshold": 6},
    "orders": {"quantity": [100, 300], "duration_s": 50, "every_s": 60, "first_s": 30},
    "sensitivity": {"pessimistic_fills": False},
    "strategies": {
        "blind": {"stance": {"rest": True, "band": 0.3}},
        "regime": {"like": "blind", "adverse": {"lead": 0.3}, "surge": {"lead": 0.1}},
    },
}


@pytest.fixture
def small_config(tmp_path):
    """Write a quick comparison on a synthetic market, with some sections replaced."""

    def write(**sections):
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(SMALL | sections, sort_keys=False))
        return path

    return write
