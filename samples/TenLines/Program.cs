using Mgg;

(string, string)[] boughtTogether = [("tea", "milk"), ("milk", "jam"), ("jam", "tea"), ("jam", "glue"), ("glue", "saw"), ("saw", "nails"), ("nails", "glue")];
var features = new Dictionary<string, float[]> { ["tea"] = [1, 0], ["milk"] = [1, 1], ["jam"] = [1, 0], ["glue"] = [0, 1], ["saw"] = [0, 1], ["nails"] = [1, 1] };
var aisles = new Dictionary<string, string> { ["tea"] = "food", ["saw"] = "tools" };

using var graph = Graph.FromKeyedEdges(boughtTogether, features, aisles, aisles.Keys.ToDictionary(id => id, _ => NodeSplit.Train));
Predictions predictions = Trainer.Train(graph).Model.Predict(graph);
for (int row = 0; row < graph.NodeCount; row++)
    Console.WriteLine($"{graph.GetNodeId(row)}: {predictions[row].Label} ({predictions[row].Probability:P0})");
