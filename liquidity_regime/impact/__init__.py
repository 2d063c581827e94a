"""How far our own trading moves the price: the model, its fit, and the schedule that it favours."""
