"""The tests, one module a family. Joins the models to the simulations."""
