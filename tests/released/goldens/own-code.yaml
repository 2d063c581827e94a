# A user's policy, and a user's Nautilus strategy, for which Nautilus is given the whole book.
data:
  synthetic: {seed: 1, days: 3, plain_days: 2, session: "09:30-09:50", levels: 5,
              sweeps_per_s: 0.2, impact_ticks: 1.5, decay_per_s: 1}
reference: {model: model.json}
detector: {up_threshold: 4, down_threshold: 4}
venue: {latency_ms: 2, maker_fee_bps: -0.1, taker_fee_bps: 0.4}
orders: {quantity: 600, duration_s: 40, every_s: 120, first_s: 60}
strategies:
  policy: {policy: "tests.released.goldens.own_code:FollowTheForecast"}
  strategy: {strategy: "tests.released.goldens.own_code:RestThenCross"}
sensitivity: {fitted_impact: false}
