from language.mutation import fuzz_models, fuzz_properties, fuzz_tables


def test_damaged_models_raise_only_our_errors():
    outcomes = fuzz_models(seed=1, count=400)
    assert outcomes["accepted"] > 20
    assert outcomes["InputError"] > 200


def test_damaged_properties_raise_only_our_errors():
    outcomes = fuzz_properties(seed=1, count=400)
    assert outcomes["accepted"] > 20
    assert outcomes["InputError"] > 200


def test_damaged_tables_give_rows_or_an_error_with_its_row():
    outcomes = fuzz_tables(seed=1, count=1000)
    assert min(outcomes["accepted"], outcomes["InputError"]) > 100
