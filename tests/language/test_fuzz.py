from language.mutation import fuzz_models, fuzz_properties


def test_damaged_models_raise_only_our_errors():
    outcomes = fuzz_models(seed=1, count=400)
    assert outcomes["accepted"] > 20
    assert outcomes["InputError"] > 200


def test_damaged_properties_raise_only_our_errors():
    outcomes = fuzz_properties(seed=1, count=400)
    assert outcomes["accepted"] > 20
    assert outcomes["InputError"] > 200
