from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from separatrix.figures.labels import SpacedLabel


def test_labels_of_one_point_make_way_and_a_repeated_one_is_drawn_once():
    figure = Figure()
    ax = figure.add_subplot()
    labels = [SpacedLabel(text, (5, 5), xycoords="data") for text in ("Moon", "179.5 m/s", "Moon", "292.9 m/s")]
    ax.set(xlim=(-1, 1), ylim=(-1, 1))
    for label in labels:
        ax.add_artist(label)
    FigureCanvasAgg(figure).draw()
    assert [label.taken is not None for label in labels] == [True, True, False, True]
    boxes = [label.taken for label in labels if label.taken is not None]
    assert not any(one.fully_overlaps(other) for one, other in combinations(boxes, 2))
