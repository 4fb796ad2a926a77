import pytest

from verifier.support.errors import InternalError
from verifier.support.threads import side_by_side


def test_a_check_on_the_second_thread_can_fail():
    def check():
        raise InternalError("it failed")

    assert side_by_side(lambda: 1, lambda: 2) == 1
    with pytest.raises(InternalError, match="it failed"):
        side_by_side(lambda: 1, check)
