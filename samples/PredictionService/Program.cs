using Mgg;
using PredictionService;

var builder = WebApplication.CreateBuilder(args);

// Nothing here checks who calls, so it stays on loopback unless --urls says otherwise.
builder.WebHost.UseUrls(builder.Configuration["urls"] ?? "http://127.0.0.1:5080");
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
builder.Services.AddSingleton(_ => Graph.Load(builder.Configuration["data"] ?? "demo"));
builder.Services.AddSingleton(new TrainingOptions { Epochs = builder.Configuration.GetValue("epochs", 200) });
builder.Services.AddSingleton<Retrainer>();
builder.Services.AddHostedService(services => services.GetRequiredService<Retrainer>());

var app = builder.Build();

app.MapGet("/predictions/{**node}", (string node, Graph graph, Retrainer retrainer) =>
{
    if (!graph.TryGetRow(node, out int row))
    {
        return Results.Problem("The graph has no node with this id.", statusCode: StatusCodes.Status404NotFound);
    }

    // Read once, so that the answer and its version belong to the same model.
    ServedModel model = retrainer.Current;
    Prediction prediction = model.Predictions[row];
    return Results.Ok(new { node, prediction.Label, prediction.Probability, model.Version });
});

app.MapPost("/retrain", (Retrainer retrainer) =>
{
    retrainer.Request();
    return Results.Accepted();
});

app.Run();
