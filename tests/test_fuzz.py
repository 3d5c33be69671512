import pytest

from tests.fuzz import fuzz


@pytest.mark.parametrize("target", ["config", "table"])
def test_mangled_files_give_a_result_or_our_own_error(target, tmp_path):
    assert set(fuzz(target, range(200), tmp_path)) == {"result", "refused"}
