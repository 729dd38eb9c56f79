"""pandas: builds tables of orders, and joins, groups and pivots them."""
import numpy as np
import pandas as pd

random = np.random.default_rng(1)
customers = pd.DataFrame(
    {"customer": range(20_000), "name": [f"customer {n} of {n % 97}" for n in range(20_000)]}
)
total = 0
for _ in range(6):
    orders = pd.DataFrame(
        {
            "customer": random.integers(0, 20_000, 300_000),
            "month": random.integers(1, 13, 300_000),
            "cents": random.integers(1, 10_000, 300_000),
        }
    ).merge(customers, on="customer")
    orders["region"] = orders["name"].str.split().str[-1]
    by_month = orders.pivot_table(index="region", columns="month", values="cents", aggfunc="sum")
    largest = orders.groupby("region")["cents"].apply(lambda cents: cents.nlargest(3).sum())
    total += int(by_month.to_numpy().sum()) + int(largest.sum())
    total += len(orders.head(20_000).to_dict("records"))
print(total)
