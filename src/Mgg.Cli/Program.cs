using System.CommandLine;
using Mgg.Cli;
using Mgg.Cli.Commands;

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
    new System.CommandLine.Help.HelpOption(),
    new VersionOption(),
};

// A path may begin with '@', so there are no response files.
return Host.Run(
    mgg.Parse(args.Length == 0 ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null }),
    args
);
