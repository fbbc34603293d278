"""The cheapest open box that holds an uncertain volume, with an uncertain price for one side."""

import ucgp
from ucgp import uncertain

x, y, z = ucgp.variables("x y z")
price = uncertain.Triangular(5, 8, 10, name="price")
need = uncertain.Linear(2, 5, name="need")
lid = ucgp.Parameter("lid", 9.0)

model = ucgp.Model(
    minimize=price * x * z + 11 * y * z + lid * x * y,
    constraints={"volume": x * y * z >= need, "height": z <= 2},
    level=0.9,
    name="open box",
)

if __name__ == "__main__":
    print(model.solve())
