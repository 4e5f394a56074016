import matplotlib.pyplot as plt
import pandas as pd

import finitesample as fs


def looks(tests, **options):
    block = pd.DataFrame({"rate": 0.1, "std_error": 0.01}, tests)
    ax = fs.plot_rates(pd.concat({1: block, 2: block}), ax=plt.subplots()[1], **options)
    return {
        bars.get_label(): (bars[0].get_color(), bars[0].get_marker())
        for bars in ax.containers
    }


def test_a_listed_test_keeps_its_look_whichever_others_are_drawn():
    styles = ["exact", "usual", "bound"]
    three = looks(["usual", "bound", "exact"], styles=styles)
    two = looks(["bound", "other"], styles=styles)
    assert two["bound"] == three["bound"]
    assert len({*three.values(), two["other"]}) == 4


def test_without_styles_the_looks_go_by_position():
    assert looks(["a", "b"])["b"] == looks(["c", "a"])["a"]
