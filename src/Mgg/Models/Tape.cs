using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>Room for a matrix. Its tensor is chosen once all steps are known, and may serve other slabs before and after.</summary>
internal sealed class Slab(int width)
{
    public int Width { get; } = width;

    public int FirstStep { get; set; } = int.MaxValue;

    public int LastStep { get; set; } = -1;

    /// <summary>Whether something other than a linear map reads it, so that it cannot be sparse.</summary>
    public bool MustBeDense { get; set; }

    public Tensor? Tensor { get; set; }
}

/// <summary>Dropout on <paramref name="Source"/>. Steps with the same site drop the same elements.</summary>
internal sealed record PendingDropout(NodeRows Source, float Probability, int Site)
{
    public NodeRows? Applied { get; set; }
}

/// <summary>The steps of a network in the order in which they run, and the memory that they share.</summary>
internal sealed class Tape
{
    private readonly List<Func<Pass, Action>> _steps = [];
    private readonly List<Slab> _temporaries = [];

    public int Count => _steps.Count;

    /// <summary>The floats per node of all temporaries, after sharing.</summary>
    public long ColumnsPerNode => Share().Sum(sharers => (long)sharers[0].Width);

    public Slab Temporary(int width)
    {
        var slab = new Slab(width);
        _temporaries.Add(slab);
        return slab;
    }

    /// <summary>Adds a step. <paramref name="bind"/> does its set-up once, and returns what runs in each pass.</summary>
    public void Add(ReadOnlySpan<Slab?> touched, Func<Pass, Action> bind)
    {
        Touch(touched);
        _steps.Add(bind);
    }

    /// <summary>Keeps slabs whole until the step that comes next has run.</summary>
    public void Touch(ReadOnlySpan<Slab?> touched)
    {
        foreach (Slab? slab in touched)
        {
            slab?.FirstStep = Math.Min(slab.FirstStep, Count);
            slab?.LastStep = Count;
        }
    }

    public Action[] Bind(Pass pass)
    {
        foreach (List<Slab> sharers in Share())
        {
            Tensor tensor = Tensor.Zeros(pass.Device, pass.Graph.Rows.Count, sharers[0].Width);
            sharers.ForEach(slab => slab.Tensor = tensor);
        }

        return [.. _steps.Select(bind => bind(pass))];
    }

    // Slabs of one width whose lives do not overlap get one tensor.
    private List<List<Slab>> Share()
    {
        List<List<Slab>> groups = [];
        foreach (Slab slab in _temporaries.OrderBy(slab => slab.FirstStep))
        {
            List<Slab>? free = groups
                .Where(group => group[0].Width == slab.Width && group[^1].LastStep < slab.FirstStep)
                .MaxBy(group => group[^1].LastStep);
            if (free is null)
            {
                groups.Add(free = []);
            }

            free.Add(slab);
        }

        return groups;
    }
}
