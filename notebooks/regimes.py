# %% [markdown]
# # From sweeps to regimes
#
# A sweep is an order that empties a price level. This notebook fits a model of how often sweeps
# usually come, checks it, and finds the surge in a later day. The sweeps are **synthetic**, so the
# truth is known. `lr.fit` and `lr.detect` take paths and DataFrames of market data in the same way.

# %%
import liquidity_regime as lr

truth = lr.Model(
    hours=lr.TradingHours.parse("09:30-12:30", "America/New_York"),
    baseline=([0.12, 0.06, 0.08], [0.12, 0.06, 0.08]),  # sweeps a second, by side and hour
    weights=[[[0.4, 0.1], [0.1, 0.4]]],  # a sweep sets off 0.4 on its side and 0.1 on the other
    decays=[[[2, 2], [2, 2]]],  # how fast that fades, per second
)
history = lr.simulate(truth, days=5)
history.to_frame().head()

# %% [markdown]
# The fit should find that each sweep sets off half a sweep more, and that the open is busiest.

# %%
model = lr.fit(history)
model

# %%
model.plot()

# %% [markdown]
# If the model is right, its residuals have a mean and a deviation of 1, also on a day that it has
# not seen.

# %%
unseen_day = lr.simulate(truth, seed=1)
model.residuals(unseen_day).groupby("side")["residual"].agg(["mean", "std"])

# %% [markdown]
# On another day, sweeps come three times as often from 10:30 to 11:00. The intensity jumps at
# every sweep, so the change is hard to be sure of by eye.

# %%
today = lr.simulate(truth, seed=2, changes=[(3600, 3.0), (5400, 1.0)])
model.plot(today)

# %% [markdown]
# The detector adds up the evidence. `time` is when a live strategy would have known of each change.

# %%
changes = lr.detect(today, model, false_alarms=0.2)
changes.query("scope == 'both'")[["time", "regime", "ratio"]]

# %%
changes.plot()
