using System.CommandLine;
using System.CommandLine.Help;
using Mgg.Cli;
using Mgg.Cli.Commands;
using Mgg.Cli.Output;

Terminal.Prepare();
var mgg = new Command("mgg", "Trains graph neural networks on whole graphs, across GPUs or CPU ranks.")
{
    new TrainCommand(),
    new PredictCommand(),
    new AggregateCommand(),
    new LookupCommand(),
    new InfoCommand(),
    new ConvertCommand(),
    new GenerateCommand(),
    new Command("bench", "Times an aggregation, a model or a lookup.")
    {
        new BenchAggregateCommand(),
        new BenchModelCommand(),
        new BenchLookupCommand(),
    },
    new DoctorCommand(),
    new HelpOption { Description = "Show this help.", Action = new Help() },
    new VersionOption { Description = "Show the version and its commit." },
};
string[] words = args is [] or ["help", ..] ? [.. args.Skip(1), "--help"] : args;

// A path may begin with '@', so there are no response files.
return Host.Run(mgg.Parse(words, new ParserConfiguration { ResponseFileTokenReplacer = null }), words);
