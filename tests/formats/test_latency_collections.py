"""TRP and QAPLIB files."""

import lagrange


def test_trp_rounds_down_and_counts_no_return(fixtures):
    problem = lagrange.read(fixtures / "three.trp")
    assert problem.names == ("0", "1", "2", "3")
    assert problem.cost([0, 1, 2, 3]) == 2 + 7 + 13
    usual = lagrange.read(fixtures / "three.trp", objective="latency", rounding="nearest")
    assert usual.cost([0, 1, 2, 3]) == 3 + 8 + 14 + 23


def test_a_cut_trp_file_is_refused(fixtures, saved, refusal):
    lines = (fixtures / "three.trp").read_text().splitlines()
    assert "line 2: 3 machines and the depot need 4 lines, not 3" in refusal(
        saved("\n".join(lines[:-1]))
    )


def test_qaplib_takes_the_first_matrix_without_zeros(fixtures, saved):
    assert lagrange.read(fixtures / "three.dat").cost([0, 1, 2]) == 1 + 4 + 6
    assert lagrange.read(fixtures / "three.dat", matrix=1).cost([0, 1, 2]) == 5 + 7 + 7
    assert lagrange.read(saved("2\n0 1 1\n0 0 7 7 0")).arc_rate[0, 1] == 1


def test_qaplib_faults(saved, refusal):
    assert "choose with matrix" in refusal(saved("2\n0 0 1 0\n0 1 0 0"))
    assert "from 1 to 2, not 0" in refusal(saved("2\n0 0 1 0\n0 1 0 0"), matrix=0)
    assert "needs 8 numbers after it, not 7" in refusal(saved("2\n0 1 1 0\n0 1 1"))
    assert "line 3: a distance is '-1'" in refusal(saved("2\n0 0 0 0\n0 -1 1 0"))
    assert "line 1: the size is 99999" in refusal(saved("99999\n0 1"))
