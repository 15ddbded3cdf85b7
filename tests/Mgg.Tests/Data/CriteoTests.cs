using Mgg.Data;

namespace Mgg.Tests.Data;

public class CriteoTests : ReaderTest
{
    [Fact]
    public void BothFormsOfCriteoGiveTheSameBags()
    {
        // XXH64 of "a" with seed 0 is a published test vector.
        const long RowOfA = (long)(0xD24EC4F1A98C6E5B % 1000);
        string[] row = ["1", .. Enumerable.Repeat("5", 13), "a", "a", .. Enumerable.Repeat("", 24)];
        string[] names =
        [
            "label",
            .. Enumerable.Range(1, 13).Select(i => $"I{i}"),
            .. Enumerable.Range(1, 26).Select(i => $"C{i}"),
        ];
        string[] forms =
        [
            $"{string.Join('\t', row)}\n{string.Join('\t', row)}\n",
            $"{string.Join(',', names)}\r\n{string.Join(',', row)}\r\n{string.Join(',', row)}",
        ];
        foreach (string form in forms)
        {
            (LargeArray<long> indices, LargeArray<long> offsets) = Criteo.ReadBags(Folder.Write("log.txt", form), 1000);
            using (indices)
            using (offsets)
            {
                Assert.Equal([0, 2, 4], offsets.Span.ToArray());
                Assert.Equal((RowOfA, RowOfA), (indices[0], indices[2]));
                Assert.NotEqual(indices[0], indices[1]);
            }
        }

        AssertRefused(() => Criteo.ReadBags(Folder.Write("log.txt", forms[0] + "1\t2\n"), 1000), "line 3");
    }
}
