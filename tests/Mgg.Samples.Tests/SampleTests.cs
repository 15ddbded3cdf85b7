using System.Globalization;
using System.Net;
using System.Net.Http.Json;

namespace Mgg.Samples.Tests;

public sealed class SampleTests
{
    private const int LastVersion = 4;

    [Fact]
    public async Task TenLinesLabelsEachProductLikeItsCluster()
    {
        using var sample = new RunningSample("TenLines");

        string[] lines = await sample.ReadAllLinesAsync();

        Assert.Equal(
            ["tea: food", "milk: food", "jam: food", "glue: tools", "saw: tools", "nails: tools"],
            lines.Select(line => line.Split(" (")[0])
        );
    }

    [Fact]
    public async Task CustomLayerGainsFromPropagation()
    {
        using var sample = new RunningSample("CustomLayer");

        double[] scores =
        [
            .. (await sample.ReadAllLinesAsync()).Select(line =>
                double.Parse(line.Split(' ')[^1], CultureInfo.InvariantCulture)
            ),
        ];

        Assert.True(scores[1] > scores[0] + 0.1, $"{scores[1]} with propagation, {scores[0]} without");
    }

    [Fact]
    public async Task ServiceDropsNoRequestWhileItSwapsModels()
    {
        using var service = new RunningSample("PredictionService", "--urls", "http://127.0.0.1:0", "--epochs", "20");
        var address = new Uri(await service.ReadAfterAsync("Now listening on: "));
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = address };

        Task<List<Answer>>[] callers =
        [
            .. Enumerable.Range(0, 4).Select(node => AskUntilAsync(client, node, LastVersion, service.Deadline)),
        ];
        for (int version = 2; version <= LastVersion; version++)
        {
            using var response = await client.PostAsync("/retrain", null, service.Deadline);
            Assert.Equal(HttpStatusCode.Accepted, response.StatusCode);
            await AskUntilAsync(client, 0, version, service.Deadline);
        }

        foreach (List<Answer> answers in await Task.WhenAll(callers))
        {
            Assert.Equal(answers.OrderBy(answer => answer.Version), answers);
            // Each version gives one answer, and it is another model's than the rest.
            Answer[] distinct = [.. answers.Distinct()];
            Assert.True(distinct.Length > 1);
            Assert.Distinct(distinct.Select(answer => answer.Version));
            Assert.Distinct(distinct.Select(answer => answer.Probability));
        }

        using var unknown = await client.GetAsync("/predictions/no-such-node", service.Deadline);
        Assert.Equal(HttpStatusCode.NotFound, unknown.StatusCode);
    }

    /// <summary>Any request that fails, or has another status than success, throws.</summary>
    private static async Task<List<Answer>> AskUntilAsync(
        HttpClient client,
        int node,
        int version,
        CancellationToken deadline
    )
    {
        const int MostRequests = 200_000;
        List<Answer> answers = [];
        while (answers.Count == 0 || answers[^1].Version < version)
        {
            Assert.True(answers.Count < MostRequests, $"Version {version} never came.");
            answers.Add((await client.GetFromJsonAsync<Answer>($"/predictions/{node}", deadline))!);
        }

        return answers;
    }

    private sealed record Answer(string Label, float Probability, int Version);
}
