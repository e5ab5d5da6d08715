import pytest
import torch

from nolt.learners.roaming import Roaming

NAMES = ("parent_singles", "parent_degree", "crawl_sample_share")


@pytest.mark.parametrize(("sample_share", "pull"), [(0.0, 2.0), (0.5, 0.125), (1.0, 0.0)])
def test_fresh_regions_gain_unless_the_graph_is_mostly_the_first_sample(sample_share, pull):
    roaming = Roaming(NAMES, strength=2.0)
    roaming.update(torch.tensor([0.85, 1.0, sample_share]))
    rows = torch.tensor([[1.0, 2.0, 0.0], [0.25, 2.0, 0.0], [0.0, 0.0, 0.0]])
    assert roaming(rows).tolist() == pytest.approx([0.15 * pull, -0.6 * pull, 0], abs=1e-6)


def test_the_usual_choice_comes_to_earn_no_bonus():
    roaming, row = Roaming(NAMES, strength=1.0), torch.tensor([0.2, 1.0, 0.0])
    for _ in range(400):
        roaming.update(row)
    assert roaming(row[None]).item() == pytest.approx(0, abs=1e-3)
