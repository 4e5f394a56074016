"""Read by `make assignments`, and by nbgrader's own commands when run in this folder."""

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "exact-inference"
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE\nraise NotImplementedError"}
c.ClearSolutions.text_stub = "YOUR ANSWER HERE"
# Seconds for one cell. Studies written with plain loops need more than nbgrader's 30.
c.Execute.timeout = 120
