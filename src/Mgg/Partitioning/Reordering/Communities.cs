using System.Runtime.CompilerServices;
using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>
/// One level of community detection: sweeps in which each node moves to the neighbouring community with the best
/// gain in modularity. The nodes of a batch choose in parallel from the state before it, so threads change nothing.
/// A node whose own community holds most of its neighbours is not asked again.
/// </summary>
internal sealed class Communities : IDisposable
{
    private const int MostSweeps = 10;
    private const double SettledShare = 0.03;
    private const int MostAsked = 48;
    private const int Slots = 256;
    private const int BatchesPerSweep = 64;
    private const int RowsPerTask = 1 << 10;

    private readonly Csr _graph;
    private readonly long[] _volumes;
    private readonly double _totalVolume;
    private readonly bool[] _isSettled;

    // These two are read at random, which is much faster on huge pages.
    private readonly LargeArray<int> _communityOf;
    private readonly LargeArray<float> _communityVolumes;

    private Communities(Csr graph, long[] volumes)
    {
        _graph = graph;
        _volumes = volumes;
        _totalVolume = Math.Max(1, volumes.Sum());
        _isSettled = new bool[graph.Rows];
        _communityOf = LargeArray<int>.Allocate(graph.Rows);
        _communityVolumes = LargeArray<float>.Allocate(graph.Rows);
        for (int node = 0; node < graph.Rows; node++)
        {
            (_communityOf[node], _communityVolumes[node]) = (node, volumes[node]);
        }
    }

    /// <summary>Each node's community, numbered by first appearance, and each community's volume: its sum of degrees.</summary>
    public static (int[] CommunityOf, long[] Volumes) Find(Csr graph, long[] volumes)
    {
        using var search = new Communities(graph, volumes);
        for (int sweep = 0; sweep < MostSweeps && search.Sweep(sweep) > SettledShare * graph.Rows; sweep++) { }

        return search.Renumber();
    }

    public void Dispose()
    {
        _communityOf.Dispose();
        _communityVolumes.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Sweep(int sweep)
    {
        int batchRows = Math.Max(1, _graph.Rows / BatchesPerSweep);
        int[] choices = new int[batchRows];
        int moves = 0;
        for (int first = 0; first < _graph.Rows; first += batchRows)
        {
            int count = Math.Min(batchRows, _graph.Rows - first);
            Workers.ForRanges(count, RowsPerTask, (from, rows) =>
                Choose(first + from, choices.AsSpan(from, rows), sweep)
            );
            for (int node = first; node < first + count; node++)
            {
                int choice = choices[node - first];
                if (choice != _communityOf[node])
                {
                    _communityVolumes[_communityOf[node]] -= _volumes[node];
                    _communityVolumes[choice] += _volumes[node];
                    _communityOf[node] = choice;
                    moves++;
                }
            }
        }

        return moves;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Choose(int first, Span<int> choices, int sweep)
    {
        Span<int> asked = stackalloc int[MostAsked];
        Span<int> slotCommunity = stackalloc int[Slots];
        Span<byte> slotVotes = stackalloc byte[Slots];
        Span<byte> slotOf = stackalloc byte[MostAsked];
        for (int i = 0; i < choices.Length; i++)
        {
            int node = first + i;
            int own = choices[i] = _communityOf[node];
            if (_isSettled[node])
            {
                continue;
            }

            int count = Ask(node, sweep, asked, out int sampled);
            slotVotes.Clear();
            int ownVotes = 0;
            for (int k = 0; k < count; k++)
            {
                int slot = (int)((uint)asked[k] * 0x9E3779B9 >> 24);
                while (slotVotes[slot] != 0 & slotCommunity[slot] != asked[k])
                {
                    slot = (slot + 1) % Slots;
                }

                slotCommunity[slot] = asked[k];
                slotVotes[slot]++;
                slotOf[k] = (byte)slot;
                ownVotes += asked[k] == own ? 1 : 0;
            }

            // A community's gain is its votes, less those that chance alone would give it.
            float chance = (float)(sampled / _totalVolume);
            float best = ownVotes - (chance * (_communityVolumes[own] - _volumes[node]));
            _isSettled[node] = ownVotes > 1 && 2 * best > count;
            for (int k = 0; k < count; k++)
            {
                int votes = slotVotes[slotOf[k]];
                if (
                    votes > best
                    && asked[k] != own
                    && votes - (chance * _communityVolumes[asked[k]]) is float gain
                    && gain > best
                )
                {
                    (best, choices[i]) = (gain, asked[k]);
                }
            }
        }
    }

    // The communities of evenly spaced neighbours other than the node itself, starting elsewhere in each sweep.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Ask(int node, int sweep, Span<int> asked, out int sampled)
    {
        ReadOnlySpan<int> row = _graph.Row(node);
        sampled = Math.Min(row.Length, MostAsked);
        long step = sampled == 0 ? 0 : ((long)row.Length << 16) / sampled;
        long position = step * sweep / MostSweeps;
        ReadOnlySpan<int> communities = _communityOf.Span;
        int count = 0;
        for (int k = 0; k < sampled; k++, position += step)
        {
            int neighbour = row[(int)(position >> 16)];
            asked[count] = communities[neighbour];
            count += neighbour != node ? 1 : 0;
        }

        return count;
    }

    private (int[], long[]) Renumber()
    {
        int[] numberPlusOne = new int[_graph.Rows];
        var merged = new List<long>();
        for (int node = 0; node < _graph.Rows; node++)
        {
            ref int number = ref numberPlusOne[_communityOf[node]];
            if (number == 0)
            {
                merged.Add(0);
                number = merged.Count;
            }

            _communityOf[node] = number - 1;
            merged[number - 1] += _volumes[node];
        }

        return (_communityOf.Span.ToArray(), [.. merged]);
    }
}
