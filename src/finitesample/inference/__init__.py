"""The tests, one subpackage a family. Joins the models to the simulations."""
