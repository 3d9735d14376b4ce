"""Works out the observed factory: the orders, resources and materials as their events report them."""
