import statistics

from bench import Bench
from results import PartResult, Row

MODELS = ("gcn", "sage", "gin", "gat", "dotgat")
TARGETS = {"Cora": {"gcn": 0.805, "gat": 0.81, "sage": 0.795},
           "Pubmed": {"gcn": 0.78, "gat": 0.765, "sage": 0.76}}
# Kipf and Welling (2017); Veličković et al. (2018); the GraphSAGE example of DGL.
PUBLISHED = {"Cora": {"gcn": 0.815, "gat": 0.830, "sage": 0.833},
             "Pubmed": {"gcn": 0.790, "gat": 0.790, "sage": 0.783}}

METHOD = """
    Test accuracy at the best validation epoch, with each model's defaults and normalised features:
    mean and standard deviation of {} seeds. BlogCatalog has no features, so its nodes get learned
    embeddings; its figures are the ROC-AUC of one seed. The defaults learn next to nothing from its
    rare labels, so 'adjusted' has 64 hidden columns, a learning rate of 0.05 and no weight decay,
    which were tried on gcn and sage and not tuned further."""
ADJUSTED = ("--lr", 0.05, "--weight-decay", 0)


def measure(bench: Bench, result: PartResult) -> None:
    table = result.table("accuracy", "Accuracy", METHOD.format(len(bench.seeds())))
    for model in MODELS:
        row: Row = {"Model": model}
        for name, targets in TARGETS.items():
            scores = bench.test_scores(bench.graph(name), model)
            mean = statistics.fmean(scores)
            row[name] = f"{mean:.3f} ± {statistics.stdev(scores):.3f}"
            row[f"{name}, published"] = PUBLISHED[name].get(model)
            if model in targets:
                result.at_least(targets[model], mean, f"Test accuracy of {model} on {name}")
        hidden = ("--hidden", 8 if model.endswith("gat") else 64)  # attention has 8 heads
        for name, options in (("BlogCatalog", ()), ("BlogCatalog, adjusted", ADJUSTED + hidden)):
            (row[name],) = bench.test_scores(bench.graph("blogcatalog"), model, *options,
                                             seeds=range(1))
        table.add(row)
