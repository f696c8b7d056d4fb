from simcouple import suggest


def test_a_damaged_files_long_name_is_cut_in_a_suggestion():
    assert suggest("mass", ["id", "9" * 100_000]) == f" Known here: {'9' * 60}..., id."
