from plotly.subplots import make_subplots

from rfq_core.figures.drawn import drawn_numbers
from rfq_core.figures.style import new_figure, plain


def test_lines_come_back_under_their_own_names_and_the_axes_titles():
    figure = new_figure("day", "R&D, $").add_scatter(x=[1, 2], y=[5, 6], name=plain("<b>"))
    figure.add_scatter(x=[None], y=[None], name="only in the legend")
    assert drawn_numbers(figure).to_dict("list") == {
        "series": ["<b>", "<b>"],
        "day": [1, 2],
        "R&D, $": [5, 6],
    }


def test_each_cell_of_a_heatmap_keeps_its_place_and_its_panel():
    figure = make_subplots(1, 2).add_scatter(x=[0], y=[0], row=1, col=1)
    figure.add_heatmap(x=[10, 20, 30], y=[1, 2], z=[[1, 2, 3], [4, 5, 6]], row=1, col=2)
    cells = drawn_numbers(figure).query("panel == 2").set_index(["x", "y"])["z"]
    assert (len(cells), cells[30, 1], cells[10, 2]) == (6, 3, 4)
