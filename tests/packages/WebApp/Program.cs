// A web application that knows Mgg only through a class library. It calls itself once, and ends.
var app = WebApplication.CreateBuilder(["--urls", "http://127.0.0.1:0", "--Logging:LogLevel:Default=Error"]).Build();
app.MapGet("/train/{ranks:int}", async (int ranks) => new { test = await Library.Check.TrainAsync(ranks) });
await app.StartAsync();

using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
Console.WriteLine(await client.GetStringAsync($"{app.Urls.Single()}/train/{args[0]}"));
await app.StopAsync();
