def test_the_config_chooses_the_extensions_and_the_methods_name_them(simulated):
    model = {"method": "published", "sparsity": "joint", "dynamics": "tensor", "permutations": 99}
    run = simulated("plain", {"model": model}, n=60, p=250)
    assert (run.table("mediators.tsv")["alpha"] == 0).any()
    assert "CP tensor" in run.page.text and "joint penalty" in run.page.text
