import lagrange
from tests.support import optimum


def test_a_hint_is_the_result_of_another_problem(cli, tmp_path):
    earlier = tmp_path / "earlier.json"
    lagrange.solve(lagrange.MTSP.random(7)).save(earlier)
    done = cli("solve", "--random", 8, "--hint", earlier, "--json")
    assert done.status == 0
    assert abs(done.json["upper_bound"] - optimum(lagrange.MTSP.random(8))) < 1e-9
    assert cli("solve", "--random", 8, "--hint", tmp_path / "missing.json").status == 2
    assert cli("solve", "--random", 8, "--hint", earlier, "--log", earlier).status == 2
